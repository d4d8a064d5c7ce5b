"""Running, comparing and identifying: what the commands call."""
