"""Controllers in a building's terms: actuators, tariffs, baselines and self-identification."""
