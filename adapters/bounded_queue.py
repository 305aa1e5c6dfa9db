"""A queue whose producer never waits."""

import asyncio
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")


class BoundedQueue(Generic[Item]):
    """When full, drops and counts its oldest item: live data loses its worth with age."""

    def __init__(self, capacity: int) -> None:
        self._items: deque[Item] = deque(maxlen=capacity)
        self._filled = asyncio.Event()
        self.added = self.dropped = 0

    def __len__(self) -> int:
        return len(self._items)

    def put(self, item: Item) -> None:
        if len(self._items) == self._items.maxlen:
            self.dropped += 1
        self._items.append(item)
        self.added += 1
        self._filled.set()

    async def take(self, at_most: int) -> list[Item]:
        """The oldest items, once there is at least one."""
        while not self._items:
            self._filled.clear()
            await self._filled.wait()
        return [self._items.popleft() for _ in range(min(at_most, len(self._items)))]
