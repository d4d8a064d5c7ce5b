"""From a scenario's tables to a plant, conditions and a controller."""
