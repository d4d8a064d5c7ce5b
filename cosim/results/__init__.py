"""Storage, KPIs, plots and the report."""
