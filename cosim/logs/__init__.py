"""A building's logged file, read into even steps to which a model can be fitted."""
