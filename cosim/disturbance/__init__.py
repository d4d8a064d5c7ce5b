"""Daily disturbance patterns: bases and the Bayesian fit of θ."""
