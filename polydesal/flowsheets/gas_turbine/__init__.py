"""A gas turbine from its cycle: the plant, and the machine and steam generator for other plants."""
