"""Periodic linear systems, RC networks, identification and state estimation."""
