import asyncio

from stsstream.adapters.bounded_queue import BoundedQueue


def test_a_full_queue_drops_and_counts_the_oldest():
    queue = BoundedQueue(3)
    for item in range(5):
        queue.put(item)
    assert asyncio.run(queue.take(2)) == [2, 3]
    assert (queue.dropped, len(queue)) == (2, 1)


def test_take_waits_for_an_item():
    async def scenario():
        queue = BoundedQueue(3)
        asyncio.get_running_loop().call_soon(queue.put, "late")
        return await queue.take(5)

    assert asyncio.run(scenario()) == ["late"]
