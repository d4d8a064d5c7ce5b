"""Storage and KPIs."""
