import io

import numpy as np
from rich.console import Console

from stsstream import Posture
from stsstream.adapters.samples import Samples
from stsstream.cli.demo_view import DemoView
from stsstream.service.outputs import SensorState


def test_the_demo_shows_both_transitions_as_plain_lines(cli):
    result = cli("demo", "--seconds", 40, "--speed", 1000)
    assert (result.returncode, result.stderr) == (0, "")
    for text in ("simulated wearer", "sit_to_stand", "stand_to_sit", "sitting", "standing"):
        assert text in result.stdout
    assert "\x1b" not in result.stdout


def test_a_terminal_gets_the_live_panel():
    screen = io.StringIO()
    with DemoView(Console(file=screen, force_terminal=True, _environ={"TERM": "xterm"}), 60) as view:
        view.on_state("simulated", SensorState(Posture.WALKING, 2, None))
        view.on_samples(Samples(np.array([7.0]), np.array([[0, 0, 30.0]]), None, 50.0))
    for text in ("WALKING", "7 of 60 s", "█"):
        assert text in screen.getvalue()
