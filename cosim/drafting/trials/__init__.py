"""Short runs of a model with its inputs held, to see what answers."""
