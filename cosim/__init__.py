"""Robust learning MPC for building simulators."""
