"""The layouts of known sources. To add one, add a `Layout` to its table."""
