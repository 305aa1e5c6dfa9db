"""Bluetooth Low Energy motion sensors: a file for each model, their clocks, and the link that keeps one streaming."""
