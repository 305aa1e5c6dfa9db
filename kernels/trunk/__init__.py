"""The detector for a sensor on the lower back or chest."""
