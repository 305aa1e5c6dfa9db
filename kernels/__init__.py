"""All per-sample work: Numba functions over fixed-size records. `stream.push` is the way in."""
