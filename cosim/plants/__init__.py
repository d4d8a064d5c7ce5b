"""Simulated buildings behind one protocol."""
