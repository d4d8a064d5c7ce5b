"""The validated scenario file, and the wiring of objects from it."""
