"""Figures as plain plotly dictionaries, which a report writes without importing plotly."""
