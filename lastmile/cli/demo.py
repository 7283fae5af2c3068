"""`lastmile demo`."""

from pathlib import Path

from lastmile.cli.outputs import Out
from lastmile.cli.plan import write_study
from lastmile.sample import CREDITS, FOLDER


def demo(out: Out = Path("lastmile-demo")) -> None:
    """Run a whole study of Manhattan, offline: real subway, rides and streets, with generated parcels."""
    write_study(FOLDER / "scenario.toml", {"credits": CREDITS}, out)
