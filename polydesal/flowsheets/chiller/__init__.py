"""Absorption and electric chillers: the plant, and the machines for other plants."""
