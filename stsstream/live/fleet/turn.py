"""A worker's turn at a shard: from the saved states, through the samples since, to saving again."""

import asyncio
import logging
import math
import time
from collections.abc import Sequence
from contextlib import aclosing
from itertools import islice

import msgspec

from ...adapters.mqtt.codec import decode_samples
from ...adapters.mqtt.topics import LONGEST_NAME_CHARS, check_sensor_name
from ...errors import InputError
from ...people.outputs import Output
from ...store.memory import HistoryRow, MemoryStore
from ...store.rows import EventRow
from ..commands import obey_for_wearer
from ..config import Config
from ..metrics import Metrics
from ..runner import TICK_S
from ..service import Service
from . import handover
from .cluster import FLEET, Cluster, Entry, Position, all_of
from .history_stream import ANSWER_HEADER, COMMAND_HEADER, ERASE_HEADER, HistoryWriter, SavedSensor, row_in
from .layout import NUDGE, Shard, Share, is_fit_for_subjects, key_of_wearer, sensor_in
from .pinned import PinnedFeed

ENTRIES_PER_BREATH = 100  # before pulling and publishing get the loop back

log = logging.getLogger(__name__)


class Turn(Output):
    """The service's clock is the stream's, so a replay finds what was found the first time, however late it is."""

    def __init__(self, cluster: Cluster, config: Config, shard: Shard, share: Share) -> None:
        self._cluster, self._config, self._shard, self._share = cluster, config, shard, share
        self._restored: dict[str, SavedSensor] = {}  # until the replay has passed them all
        self._unsaved: dict[str, Position] = {}  # where each sensor was last saved
        self._forgotten: set[str] = set()
        self._askers: list[str] = []  # who waits to hear that their sensor is forgotten
        self._revisions: dict[str, int] = {}  # by key; a worker that was replaced cannot write with these
        self._tick_due_s = self._position_due_s = 0.0
        self.erased_s: dict[str, float] = {}  # by wearer; their history is purged only after the worker's answer
        self.caught_up = asyncio.Event()
        self.saving: asyncio.Task[None] | None = None
        self.pending = 0

    async def restore(self, outputs: Sequence[Output], metrics: Metrics) -> None:
        cluster, layout, config = self._cluster, self._cluster.layout, self._config
        self._bucket = await cluster.jetstream.key_value(layout.bucket)
        self.at, self._revisions[f"position.{self._shard.index}"] = await cluster.position(self._shard.index)
        if self.at.time_s and (unserved_s := time.time() - self.at.time_s) > FLEET.samples_kept_s:
            text = "The shard had no worker for %.0f minutes; of any samples in that time, only the last %.0f are left"
            log.warning(text, unserved_s / 60, FLEET.samples_kept_s / 60)
        since_s = (self.at.time_s or time.time() - FLEET.samples_kept_s) - FLEET.recent_events_s
        states, recent = await all_of(
            cluster.read_all(layout.state, self._share.key_filters()),
            cluster.read_all(layout.history, self._share.filters("events"), since_s),
        )
        for entry in states:
            self._load(entry)
        self.store = store = MemoryStore()
        uncounted = []
        for entry in recent:
            if isinstance(row := row_in(entry), EventRow) and row.sensor in self._share:
                store.add_event(row)
                if (saved := self._restored.get(row.sensor)) and entry.sequence > saved.history_sequence:
                    uncounted.append(row)
        self._replay_until = max((saved.sample_sequence for saved in self._restored.values()), default=0)
        self._now_s = max(self.at.time_s, since_s)
        handovers = [saved.handover for saved in self._restored.values()]
        handover.put_in_store(store, handovers)
        self.service = service = Service(
            config.profile_of,
            [self, *outputs],
            store=store,
            time_zone=config.time_zone,
            clock_s=lambda: self._now_s,
            unix_time_s=lambda: self._now_s,
        )
        service.metrics = metrics
        for name, profile in config.profiles.items():
            if profile.wearer is not None and name in self._share:
                service.wearers.meet(profile.wearer)
        handover.take_over(service, handovers, uncounted)
        self.history = HistoryWriter(cluster, recent[-1].sequence if recent else 0, metrics.publishing)
        store.on_history = self._write

    async def follow(self, feed: PinnedFeed) -> None:
        previous, first = None, feed.entries[0].sequence if feed.entries else 0
        while True:
            await feed.wait_for_entries()
            for _ in range(ENTRIES_PER_BREATH):
                if not feed.entries:
                    break
                entry = feed.entries.popleft()
                if previous and previous.delivery + 1 == entry.delivery and previous.sequence <= self.at.sequence:
                    self._take(entry)
                else:
                    await self._fetch_until(entry.sequence)
                previous, self.pending = entry, entry.pending + len(feed.entries)
            if self.at.sequence >= max(first, self._replay_until):
                self.caught_up.set()

    async def keep_saving(self) -> None:
        while True:
            await asyncio.sleep(FLEET.save_every_s)
            # A crowd that came online together is spread over the interval.
            most = math.ceil(1.5 * len(self._unsaved) * FLEET.save_every_s / FLEET.save_after_s)
            waited = (name for name, at in self._unsaved.items() if self._now_s - at.time_s >= FLEET.save_after_s)
            self.saving = asyncio.create_task(self._save(list(islice(filter(self._is_settled, waited), most))))
            await asyncio.shield(self.saving)  # cut short, it would lose its revisions and what it was to erase

    async def finish(self) -> None:
        """The engines are not flushed: the successor goes on in the middle of a movement."""
        if self.saving:
            await self.saving
        names = list(filter(self._is_settled, self._unsaved))
        for first in range(0, len(names), FLEET.saved_together):
            await self._save(names[first : first + FLEET.saved_together])
        self._position_due_s = 0.0
        await self._save([])

    def on_forget(self, sensor: str) -> None:
        self._unsaved.pop(sensor, None)
        self._forgotten.add(sensor)

    def _load(self, entry: Entry) -> None:
        key = entry.message.subject.split(".", 2)[2]
        self._revisions[key] = entry.sequence
        try:
            saved = msgspec.msgpack.decode(entry.message.data, type=SavedSensor)
        except msgspec.DecodeError as error:
            log.warning("A sensor starts afresh, because its saved state %s cannot be read: %s", key, error)
            return
        if saved.handover.sensor.name in self._share:
            self._restored[saved.handover.sensor.name] = saved

    async def _fetch_until(self, sequence: int) -> None:
        if sequence > self.at.sequence:
            missed = self._cluster.read(self._cluster.layout.samples, self._share.filters("in"), after=self.at.sequence)
            async with aclosing(missed):
                async for entry in missed:
                    self._take(entry)
                    self.pending = entry.pending
                    if entry.sequence >= sequence:
                        break

    def _take(self, entry: Entry) -> None:
        if entry.sequence <= self.at.sequence:
            return
        before, self.at = self.at, Position(entry.sequence, entry.time_s)
        self._now_s = max(self._now_s, entry.time_s)
        name, headers = sensor_in(entry.message.subject), entry.message.headers
        if name == NUDGE:
            self._keep_time()
        elif name not in self._share or (
            name in self._restored and entry.sequence <= self._restored[name].sample_sequence
        ):
            return
        elif headers and ERASE_HEADER in headers:
            self._erase(name, headers[ERASE_HEADER], headers.get(ANSWER_HEADER))
        else:
            self._feed(name, entry)
            if name not in self._unsaved and name in self.service.sensors:
                self._unsaved[name] = Position(before.sequence, entry.time_s)

    def _feed(self, name: str, entry: Entry) -> None:
        service = self.service
        try:
            if name not in service.sensors and not is_fit_for_subjects(check_sensor_name(name)):
                raise InputError("a fleet cannot serve that name; choose another")
            if COMMAND_HEADER in (entry.message.headers or {}):
                obey_for_wearer(service, self._config.profile_of(name).wearer or name, entry.message.data)
            elif service.admits(name):
                service.push(name, decode_samples(entry.message.data), entry.time_s)
        except InputError as error:
            service.refuse(name[:LONGEST_NAME_CHARS], str(error))
        except Exception as error:  # or this message would end every successor too
            service.refuse(name[:LONGEST_NAME_CHARS], f"handling it failed with {error!r}")

    def _keep_time(self) -> None:
        """Not before every saved state has been reached, or a sensor whose samples are skipped would seem silent."""
        if self.at.sequence < self._replay_until:
            return
        for name in handover.wake(self.service, (saved.handover for saved in self._restored.values())):
            self._unsaved.setdefault(name, self.at)
        self._restored = {}
        self.service.pairing.settle()
        if self._now_s >= self._tick_due_s:
            self._tick_due_s = self._now_s + TICK_S
            self.service.tick()

    def _erase(self, name: str, wearer_key: str, asker: str | None) -> None:
        sensor = self.service.sensors.get(name)
        if sensor and key_of_wearer(sensor.profile.wearer or name) == wearer_key:
            self._restored.pop(name, None)
            self.service.drop(name)
            self.store.expire(name, math.inf)
            self.store.commit()
            self.service.wearers.forget(sensor.profile.wearer or "")
            self.erased_s[sensor.profile.wearer or ""] = self._now_s
        self._askers += [asker] if asker else []

    def _write(self, row: HistoryRow) -> None:
        self.history.write(row, self._config.profile_of(row.sensor).wearer)

    def _is_settled(self, name: str) -> bool:
        """An event that waits for a wearer's other sensor is in no saved state, nor a message that waits its turn."""
        sensor = self.service.sensors[name]
        return not (self._restored or sensor.order.held or sensor.profile.wearer in self.service.pairing.waiting)

    async def _save(self, names: list[str]) -> None:
        """History first, then the states that it came from, then the position."""
        layout, service, at = self._cluster.layout, self.service, self.at
        together = {other for name in names for other in service.pairing.together_with(name)}
        handovers = {name: handover.of(service, self.store, name) for name in together}
        forgotten, askers, self._forgotten, self._askers = self._forgotten, self._askers, set(), []
        counted = await self.history.confirmed()
        for key in map(layout.key, forgotten):
            await self._cluster.jetstream.purge_stream(layout.state, subject=layout.subject_of_key(key))
            self._revisions.pop(key, None)
        saved = {layout.key(name): SavedSensor(one, at.sequence, counted) for name, one in handovers.items()}
        await all_of(*(self._put(key, msgspec.msgpack.encode(one)) for key, one in saved.items()))
        for name, one in handovers.items():
            self._unsaved.pop(name, None)
            if (sensor := service.sensors.get(name)) and (sensor.online or one.online_rate_hz):
                self._unsaved[name] = at  # going offline changes it too
        if time.monotonic() >= self._position_due_s:
            self._position_due_s = time.monotonic() + TICK_S
            position = min([at, *self._unsaved.values()], key=lambda one: one.sequence)
            await self._put(f"position.{self._shard.index}", msgspec.json.encode(position))
        for asker in askers:
            await self._cluster.client.publish(asker)

    async def _put(self, key: str, value: bytes) -> None:
        self._revisions[key] = await self._bucket.update(key, value, self._revisions.get(key, 0))
