"""A sign of life while the kernels compile."""

from rich.console import Console

from ..engine import warm_up


def compile_kernels() -> None:
    console = Console(stderr=True)
    if not console.is_terminal:
        warm_up()
        return
    with console.status("Preparing the detector; the first start compiles it, later ones are quick"):
        warm_up()
