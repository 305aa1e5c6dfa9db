"""Recordings on disk, a module for each format."""
