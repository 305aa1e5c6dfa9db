"""The detector for a sensor on the thigh."""
