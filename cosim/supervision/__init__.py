"""Fault detection: what a controller is given is weighed and mended, and its commands checked."""
