"""Weather files, the sun and forecasts."""
