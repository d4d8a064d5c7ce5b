"""Periodic linear systems, the components that they are joined from, and RC networks."""
