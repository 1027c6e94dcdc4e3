"""Methods that prove a sequence optimal."""
