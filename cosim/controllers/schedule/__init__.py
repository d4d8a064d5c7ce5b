"""The controller ``schedule``: a fixed price-aware rule, and the search for its numbers."""
