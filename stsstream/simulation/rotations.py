"""Unit quaternions, many at a time: rows w, x, y, z, a column an instant.

SciPy's `Rotation` does the same several times more slowly, which is felt on a day of samples.
"""

import numpy as np

from .curves import Floats

X, Y, Z = 1, 2, 3


def identity(count: int) -> Floats:
    rotation = np.zeros((4, count))
    rotation[0] = 1
    return rotation


def turned(rotation: Floats, axis: int, angle_deg: Floats) -> Floats:
    """`rotation` followed by a turn about one of its own axes."""
    half_rad = np.radians(angle_deg) / 2
    cosine, sine = np.cos(half_rad), np.sin(half_rad)
    second, third = axis % 3 + 1, (axis + 1) % 3 + 1
    result: Floats = rotation * cosine
    result[0] -= sine * rotation[axis]
    result[axis] += sine * rotation[0]
    result[second] += sine * rotation[third]
    result[third] -= sine * rotation[second]
    return result


def to_world(rotation: Floats, vector: Floats) -> Floats:
    twice_cross = 2 * _cross(rotation[1:], vector)
    result: Floats = vector + rotation[0] * twice_cross + _cross(rotation[1:], twice_cross)
    return result


def to_local(rotation: Floats, vector: Floats) -> Floats:
    return to_world(np.vstack([-rotation[0], rotation[1:]]), vector)


def turns_between_rad(rotation: Floats) -> Floats:
    """The rotation vector from each column to the next, in the turning frame."""
    before, after = rotation[:, :-1], rotation[:, 1:]
    vector = before[0] * after[1:] - after[0] * before[1:] - _cross(before[1:], after[1:])
    half_rad = np.arctan2(np.linalg.norm(vector, axis=0), np.sum(before * after, axis=0))
    result: Floats = 2 * vector / np.sinc(half_rad / np.pi)
    return result


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
