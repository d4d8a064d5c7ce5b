"""Periodic linear systems and RC networks."""
