"""Samples in and messages out through an MQTT broker."""
