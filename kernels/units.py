"""Standard gravity and the engine's two internal rates."""

GRAVITY_MS2 = 9.80665

FINE_RATE_HZ = 50.0  # every input is resampled to this
FINE_PER_TICK = 4
TICK_RATE_HZ = FINE_RATE_HZ / FINE_PER_TICK  # detection runs at this: a transition has little above 3 Hz
TICK_S = 1.0 / TICK_RATE_HZ

LATENCY_BOUND_S = 2.0
