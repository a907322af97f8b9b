"""Humidification-dehumidification on a gas engine's waste heat."""
