"""From a model to a scenario."""
