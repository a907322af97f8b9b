"""Power, heat, cooling and fresh water from one gas turbine."""
