"""One reader per weather format. Each turns text into a :class:`Record`."""
