"""Functional Mock-up Units as plants: reading, wiring, compiling and stepping them."""
