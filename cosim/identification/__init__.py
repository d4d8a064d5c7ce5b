"""Grey-box models of buildings whose equations are unknown, fitted to a log of their signals."""
