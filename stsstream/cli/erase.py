"""`stsstream erase`."""

import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..adapters.text import printable
from ..errors import InputError, LinkError
from .fleet.flags import NO_FLEET, FleetFlags, with_fleet_flags

if TYPE_CHECKING:
    from ..live.config import Flags, SettingsFile
    from ..live.fleet.address import FleetAddress

MOST_NAMES_SHOWN = 20
OUT_OF_REACH = (
    "Not erased: their part of the settings file; reports, exports and backups; and what Home Assistant or another "
    "subscriber has kept."
)
CLEARED = "Their retained messages on the broker are cleared."
SENSORS_RETAINED = "To clear those of a sensor, send it the MQTT command 'forget'."
STILL_RETAINED = "If a broker was used, give this command again with --broker URL to clear its retained messages."


@with_fleet_flags
def erase(
    wearer: Annotated[str, typer.Option(metavar="NAME", help="The person; or a sensor that has no named wearer.")],
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="The store, if not your user's own.")] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The settings file, for its store, time zone and sensors.")
    ] = None,
    damaged_copies: Annotated[
        bool, typer.Option("--damaged-copies", help="Also delete the kept damaged stores, which hold everybody.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Also clear what this broker retains about them.")
    ] = None,
    fleet: FleetFlags = NO_FLEET,
) -> None:
    """Delete all that is kept about one person. Stop a single service first; a fleet keeps running."""
    from ..live.config import Flags, SettingsFile
    from ..live.recorder import RECORDINGS_FOLDER, delete_recording, recordings_of
    from ..store import rescue
    from ..store.erasure import Eraser

    if not wearer.isprintable():
        raise InputError(f"{wearer!r} cannot name a wearer; use printable characters")
    settings = SettingsFile(config)
    folder, named = settings.data_dir(data_dir), settings.tables.wearers.get(wearer)
    has_broker = not fleet.nats and bool(broker or settings.tables.broker.url)  # the prefix and login are then its own
    clear = partial(_clear_broker, settings, Flags(broker=broker, prefix=fleet.prefix, login=fleet.login), wearer)
    with (NO_FLEET if has_broker else fleet).found(folder, settings) as address:
        if address:
            return _erase_from_fleet(address, wearer, list(named.sensors if named else ()), yes)
    with Eraser.open(folder) as eraser:
        holdings = eraser.holdings(wearer, set(named.sensors if named else ()))
        copies = rescue.damaged_copies(folder)
        if not (holdings.sensors or holdings.is_listed) and not (damaged_copies and copies):
            eraser.scrub()  # an earlier attempt may have got no further than deleting
            if broker and clear([]):
                return print(printable(f"The store holds nothing about {wearer!r}. {CLEARED} {SENSORS_RETAINED}"))
            known = ", ".join(sorted(set().union(*eraser.wearers().values()))[:MOST_NAMES_SHOWN]) or "nobody"
            raise InputError(f"the store in {folder} holds nothing about {wearer!r}; it knows {known}")
        recordings = recordings_of(eraser, wearer, holdings, folder / RECORDINGS_FOLDER, settings.time_zone())
        what = (
            f"{holdings.events} events, {holdings.chair_tests} chair tests, {len(recordings)} days of recordings, "
            f"and the postures and calibrations of {wearer!r}"
            + (f", with {len(copies)} files of damaged stores" if damaged_copies and copies else "")
        )
        _ask_first(what, yes)
        # Files first: if one is refused, the rows are still there to find the rest by.
        for day_folder in recordings:
            delete_recording(day_folder)
        for copy in copies if damaged_copies else ():
            copy.unlink()
        eraser.erase(wearer, holdings)
        eraser.scrub()
        print(printable(f"Erased {what}."))
        is_cleared = has_broker and clear([sensor for sensor, others in holdings.sensors.items() if not others])
    for sensor, others in sorted(holdings.sensors.items()):
        if others:
            unnamed = f" What it sent with no wearer named goes with --wearer {sensor}." if sensor in others else ""
            print(printable(f"Sensor {sensor!r} had other wearers too: its other days of recordings stay.{unnamed}"))
    if copies and not damaged_copies:
        print(printable(f"Not erased: {copies[0]} and any like it, which cannot be edited; add --damaged-copies."))
    print(CLEARED if is_cleared else STILL_RETAINED)
    print(OUT_OF_REACH)


def _clear_broker(settings: "SettingsFile", flags: "Flags", wearer: str, sensors: list[str]) -> bool:
    from ..live._retained import clear_retained
    from ..live.config import broker_config
    from ..live.process import run_in_loop

    try:
        if broker := broker_config(settings, flags):
            run_in_loop(clear_retained(broker, wearer, sensors))
    except (InputError, LinkError) as error:
        print(printable(f"Not cleared on the broker: {error}."), file=sys.stderr)
        return False
    return True


def _erase_from_fleet(address: "FleetAddress", wearer: str, named: list[str], yes: bool) -> None:
    import asyncio

    from ..live.fleet.cluster import Cluster, on_cluster
    from ..live.fleet.history_stream import erase, holdings

    async def erase_all(cluster: Cluster) -> None:
        events, sensors = await holdings(cluster, wearer, named)
        what = f"{events} events, and the postures, samples and saved states of {wearer!r}"
        await asyncio.to_thread(_ask_first, what, yes)
        answered = await erase(cluster, wearer, sensors)
        print(printable(f"Erased {what}."))
        if not answered:
            print("A worker did not answer. If one is running and lags, give this command again once it has caught up.")

    on_cluster(address, erase_all)
    print(OUT_OF_REACH)


def _ask_first(what: str, yes: bool) -> None:
    with suppress(typer.Abort):
        if (
            yes
            or not (sys.stdin and sys.stdin.isatty())
            or typer.confirm(printable(f"Delete {what} for good?"), err=True)
        ):
            return
    raise InputError("nothing was erased; answer y to go ahead")
