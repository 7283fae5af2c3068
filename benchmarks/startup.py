"""How long users wait before any work: for the help text, and for compilation on a first run."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row


def run(_data: Path) -> Iterator[Row]:
    ours, peer = (
        min(_seconds(*words) for _ in range(5))
        for words in (("-m", "lastmile", "--help"), ("-c", "import geopandas"))
    )
    yield Row(
        "`lastmile --help`, beside `import geopandas`",
        f"{peer / ours:.1f}× as fast ({ours:.2f} s; {peer:.2f} s)",
        "faster",
        ours < peer,
    )
    with tempfile.TemporaryDirectory() as scratch:
        demo = ("-m", "lastmile", "demo", "--out", f"{scratch}/demo")
        first, second = (_seconds(*demo, NUMBA_CACHE_DIR=f"{scratch}/compiled") for _ in range(2))
    yield Row("compilation, on the first `lastmile demo` only", f"{first - second:.0f} s")


def _seconds(*words: str, **environment: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - started
