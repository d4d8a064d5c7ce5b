"""What a controller intends, and why, in numbers and in words."""
