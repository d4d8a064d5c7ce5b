"""What nobody measures: states, offsets, noise levels, and what repeats from week to week."""
