"""Walking, on the level and on stairs."""

import math

import numpy as np

from .curves import Curve, Floats, Motion, Shape, minimum_jerk
from .wearer import Wearer

STAIR_RISE_M = 0.17
STAIR_TREAD_M = 0.28
STAIR_CADENCE_SHARE = 0.85
BRISK_STEP_HZ = 1.85
BRISK_STEP_SHARE_OF_HEIGHT = 0.4
SPEED_CHANGE_S = 0.9
HEEL_STRIKE_HARMONICS = range(2, 8)
THIGH_SHAKE_DEG_PER_M = 1500.0  # the leg that lands takes the strike far harder than the trunk


def add_gait(
    motion: Motion, wearer: Wearer, rng: np.random.Generator, start_s: float, end_s: float, climb: int
) -> None:
    """One bout of steps. `climb` is 1 up stairs, -1 down stairs and 0 on the level."""
    duration_s = end_s - start_s
    ramp_s = min(SPEED_CHANGE_S, duration_s / 2)
    step_hz = wearer.cadence_steps_per_min / 60 * rng.uniform(0.94, 1.06) * (STAIR_CADENCE_SHARE if climb else 1)
    # Slow walkers also take short, soft steps, and so does anyone with no room to gather speed.
    vigour = min(step_hz / BRISK_STEP_HZ, 1.1) * min(1.0, duration_s / (3 * SPEED_CHANGE_S))
    step_m = STAIR_TREAD_M if climb else BRISK_STEP_SHARE_OF_HEIGHT * wearer.height_m * vigour
    drift_rads, drift_phase_rad = rng.uniform(0.7, 1.6), rng.uniform(0, 2 * math.pi)
    first_foot_rad = 2 * math.pi * rng.integers(2)
    limp = rng.uniform(-0.2, 0.2)

    def oscillate(curve: Curve, of_step_phase: Shape) -> None:
        """The phase gains 2 pi a step, and is a multiple of 2 pi at each heel strike."""

        def shape(since_s: Floats) -> Floats:
            drift = np.sin(drift_rads * since_s + drift_phase_rad)
            envelope = minimum_jerk(np.minimum(np.minimum(since_s, duration_s - since_s) / ramp_s, 1.0))
            phase_rad = 2 * math.pi * step_hz * since_s + 0.25 * drift + first_foot_rad
            return envelope * (1 + 0.1 * drift) * of_step_phase(phase_rad)

        curve.add(start_s, end_s, shape)

    def advance(curve: Curve, speed_ms: float) -> None:
        def ramp_distance_s(since_s: Floats) -> Floats:
            progress = np.clip(since_s / ramp_s, 0, 1)
            return ramp_s * progress**3 * (1 - progress / 2) + np.maximum(since_s - ramp_s, 0)

        def shape(since_s: Floats) -> Floats:
            return speed_ms * (ramp_distance_s(since_s) - ramp_distance_s(since_s - duration_s + ramp_s))

        curve.add(start_s, end_s, shape, speed_ms * (duration_s - ramp_s))

    bounce_m = (0.025 if climb else 0.017) * vigour**2 * rng.uniform(0.8, 1.2)
    strike_m = (0.009 if climb < 0 else 0.005) * vigour * rng.uniform(0.6, 1.3)
    swing_deg, flexion_deg = {0: (20 * vigour, 7.0), 1: (24.0, 32.0), -1: (12.0, 20.0)}[climb]

    def heel_strikes(phase_rad: Floats) -> Floats:
        # Harmonics falling as 1/k² in position are level in acceleration: a train of sharp peaks.
        strikes_m = np.zeros_like(phase_rad)
        for harmonic in HEEL_STRIKE_HARMONICS:
            strikes_m -= strike_m / harmonic**2 * np.cos(harmonic * phase_rad)
        return strikes_m

    advance(motion.travel_m, step_m * step_hz)
    if climb:
        advance(motion.lift_m, climb * STAIR_RISE_M * step_hz)
    oscillate(motion.lift_m, lambda phase: -bounce_m * (np.cos(phase - 0.7) + limp * np.cos(phase / 2)))
    oscillate(motion.jolt_m, heel_strikes)
    oscillate(motion.swing_deg, lambda phase: THIGH_SHAKE_DEG_PER_M * heel_strikes(phase) * np.cos(phase / 4) ** 2)
    oscillate(motion.travel_m, lambda phase: vigour * (0.011 * np.sin(phase) + 0.0015 * np.sin(2 * phase)))
    oscillate(motion.sideways_m, lambda phase: 0.02 * np.sin(phase / 2) + 0.002 * np.sin(1.5 * phase))
    oscillate(motion.swing_deg, lambda phase: flexion_deg + swing_deg * (np.cos(phase / 2 + 0.4) - np.sin(phase) / 5))
    oscillate(motion.pelvis_deg, lambda phase: 3 + 5 * max(climb, 0) + 1.3 * np.sin(phase))
    oscillate(motion.trunk_deg, lambda phase: 4 + 8 * max(climb, 0) + 1.5 * np.sin(phase + 1))
    oscillate(motion.roll_deg, lambda phase: 1.8 * np.sin(phase / 2 + 0.5))
    oscillate(motion.twist_deg, lambda phase: 4.5 * vigour * np.cos(phase / 2))
    motion.heading_deg.move_to(motion.heading_deg.target + min(duration_s, 10) * rng.normal(0, 6), start_s, end_s)
    motion.effort.excursion(1.3 * vigour, start_s, end_s, hold_share=1 - 2 * ramp_s / duration_s)
