import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "api.md"


def test_the_examples_in_the_manual_run(capsys):
    for example in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        exec(example, {})
    printed = capsys.readouterr().out
    assert "stand_to_sit" in printed and "'clock_jump_s': 60" in printed
