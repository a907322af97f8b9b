"""The tariff of the grid: its parts, the months that it bills, the exact bill, and its rows in a model."""
