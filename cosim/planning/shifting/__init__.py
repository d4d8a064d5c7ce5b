"""Stored days, and how they are shifted onto today's disturbance and dynamics."""
