"""The air and water systems behind the zones, run for any controller of the zones."""
