"""`stsstream demo`."""

from datetime import UTC
from typing import Annotated

import typer

from ..events import Placement
from .options import PlacementOption, SpeedOption

RATE_HZ = 50.0
SHORTEST_S = 1.0
LONGEST_S = 3600.0  # the whole simulation is held in memory


def _in_range(seconds: float) -> float:
    if not SHORTEST_S <= seconds <= LONGEST_S:
        raise typer.BadParameter(f"it must be from {SHORTEST_S:g} to {LONGEST_S:g}")
    return seconds


def demo(
    seconds: Annotated[float, typer.Option(metavar="N", callback=_in_range, help="How long to simulate.")] = 60.0,
    placement: PlacementOption = Placement.LOWER_BACK,
    speed: SpeedOption = 1.0,
) -> None:
    """Watch a simulated wearer; needs no sensor and no broker."""
    from rich.console import Console

    from ..adapters.playback import play
    from ..adapters.samples import Samples
    from ..service.core import Service
    from ..service.profile import SensorProfile
    from ..service.runner import serve
    from ..simulation import daily_routine, simulate
    from .demo_view import DemoView
    from .process import run_until_signalled
    from .progress import compile_kernels

    console = Console(highlight=False, markup=False)
    console.print(f"A simulated wearer, with a sensor on the {placement.replace('_', ' ')}, for {seconds:g} s.")
    console.print("The detector sees only that sensor's samples. Ctrl-C stops.\n", style="dim")
    compile_kernels()
    wearer = simulate(daily_routine(seconds), placement=placement, rate_hz=RATE_HZ, seed=0)
    shown = wearer.time_s < seconds
    samples = Samples(wearer.time_s[shown], wearer.acc_ms2[shown], wearer.gyro_rads[shown], RATE_HZ)
    with DemoView(console, seconds) as view:
        service = Service(lambda _: SensorProfile(placement), [view], time_zone=UTC)

        async def feed() -> None:
            async for batch in play([samples], speed):
                view.on_samples(batch)
                service.push("simulated", batch)

        run_until_signalled(serve(service, feed()))
    console.print(f"\n{view.summary(wearer.truth)}")
