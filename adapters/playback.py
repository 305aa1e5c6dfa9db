"""Recorded samples delivered at the pace of a live sensor."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable

from .samples import Samples

BATCH_S = 0.1
# A longer step between batches is a gap or a clock jump, not worth waiting through.
LONGEST_PAUSE_S = 2.0


async def play(chunks: Iterable[Samples], speed: float) -> AsyncIterator[Samples]:
    """Yield each batch when its last sample is due, at `speed` times real time."""
    due_s = time.monotonic()
    previous_s = float("nan")
    for chunk in chunks:
        for batch in chunk.batches(BATCH_S):
            last_s = float(batch.time_s[-1])
            step_s = last_s - previous_s
            previous_s = last_s
            due_s += (step_s if 0 <= step_s <= LONGEST_PAUSE_S else BATCH_S) / speed
            await asyncio.sleep(max(0.0, due_s - time.monotonic()))
            yield batch
