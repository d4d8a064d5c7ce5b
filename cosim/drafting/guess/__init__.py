"""A first guess at an FMU's wiring, from its names, units and BOPTEST resources."""
