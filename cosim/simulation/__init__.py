"""A plant in its world, stepped by whoever owns the loop."""
