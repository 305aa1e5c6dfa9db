"""A ring buffer of records, addressed by the number of rows written before each."""

from .jit import inline_kernel
from .records import INT, Layout, Record, layout


def ring_layout(row: Layout, capacity: int) -> Layout:
    if capacity < 1 or capacity & (capacity - 1):
        raise ValueError(f"a ring's capacity must be a power of two, not {capacity}")
    return layout(rows=(row, (capacity,)), written=INT, first=INT)


@inline_kernel
def ring_at(ring: Record, index: int) -> Record:
    """The row at `index`, which the caller keeps from `ring_oldest` to `ring_newest`."""
    return ring.rows[index & (len(ring.rows) - 1)]


@inline_kernel
def ring_append(ring: Record) -> Record:
    """The next row, for the caller to fill."""
    ring.written += 1
    return ring_at(ring, ring.written - 1)


@inline_kernel
def ring_newest(ring: Record) -> int:
    return int(ring.written - 1)


@inline_kernel
def ring_oldest(ring: Record) -> int:
    return int(max(ring.first, ring.written - len(ring.rows)))


@inline_kernel
def ring_ago(ring: Record, rows_back: int) -> Record:
    """An earlier row, or the oldest if the ring does not reach so far."""
    return ring_at(ring, max(ring_newest(ring) - rows_back, ring_oldest(ring)))


@inline_kernel
def ring_clear(ring: Record) -> None:
    """Forget the rows. Indices keep counting, so one from before can never name a later row."""
    ring.first = ring.written
