"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ..events import Placement


def _above_zero(value: float) -> float:
    if not value > 0:
        raise typer.BadParameter("it must be above 0")
    return value


RecordingArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="CSV: time_s,acc_x,acc_y,acc_z[,gyro_x,gyro_y,gyro_z] in SI units.")
]
PlacementOption = Annotated[Placement, typer.Option(help="Where the sensor is worn.")]
BrokerOption = Annotated[str, typer.Option(metavar="URL", help="The MQTT broker, as mqtt://HOST:PORT.")]
PrefixOption = Annotated[str, typer.Option(metavar="TOPIC", help="What every topic starts with.")]
SpeedOption = Annotated[float, typer.Option(metavar="X", callback=_above_zero, help="Times real time.")]
