"""Methods that prove a schedule optimal."""
