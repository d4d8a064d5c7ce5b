"""Schedules, comfort limits, tariffs, and the forecasts that a controller gets."""
