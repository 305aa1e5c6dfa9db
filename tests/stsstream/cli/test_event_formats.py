import csv

from stsstream.cli.event_formats import EventWriter, Format
from stsstream.events import Event, EventType

RISE = Event(EventType.SIT_TO_STAND, 1.0, 2.5, 0.9, {"height_change_m": 0.41, "sparc": -2.0})


def test_a_measure_has_a_column_and_an_absent_one_is_not_zero(capsys):
    EventWriter(Format.CSV).write(iter([RISE]), "belt")
    [row] = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (row["height_change_m"], row["flexion_deg"]) == ("0.41", "")
    EventWriter(Format.TABLE).write(iter([RISE]), "belt")
    heading, line = capsys.readouterr().out.splitlines()
    assert (line.split()[-3:], len(line)) == (["0.41", "-", "-2.00"], len(heading))
