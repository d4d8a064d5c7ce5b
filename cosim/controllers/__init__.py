"""Every controller of a building: the baselines, and prices and actuators around ``control``."""
