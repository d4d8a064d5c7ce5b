"""From a planned input to a device: pulses, set points, and air and water systems."""
