"""Periodic linear systems, RC networks and state estimation."""
