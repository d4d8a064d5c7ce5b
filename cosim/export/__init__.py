"""The controller outside cosim's own master: in a user's loop, or as an FMU."""
