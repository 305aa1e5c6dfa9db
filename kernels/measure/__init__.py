"""How well a transition was done, worked out once for each event from the last seconds of fine samples."""
