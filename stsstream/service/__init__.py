"""The live service: a core that knows no transport, and the wiring of each transport to it."""
