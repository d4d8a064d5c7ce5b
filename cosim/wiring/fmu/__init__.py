"""From a scenario's tables to the plant of an FMU."""
