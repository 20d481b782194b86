"""Time and peak memory of a process and its children."""

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from scoring import show, timed


def measure(command: list[str], folder: Path | None = None) -> tuple[str, float, float]:
    """Its output, its seconds, and the GiB that it and its children held at most, sampled every 0.2 s."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True))))
            time.sleep(0.2)
        seconds = time.perf_counter() - start
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{text[-3000:]}")
    return text, seconds, peak / 2**30


def against_the_baseline(title: str, command: list[str], frames: int, script: Callable[[], object]) -> None:
    """Show the figures that a command prints last. The baseline is brief, so it is timed often, before and after."""
    times = [timed(script)[1] for _ in range(5)]
    output, whole, memory = measure(command)
    times += [timed(script)[1] for _ in range(5)]
    show(title, figures := json.loads(output.splitlines()[-1]))
    seconds, baseline_seconds = figures["seconds"], statistics.median(times)
    print(f"{seconds / frames:.2g} s a frame in {memory:.1f} GiB: {seconds / baseline_seconds:.0f} times the baseline.")
    print(f"With start-up and scoring, {whole / baseline_seconds:.0f} times.", flush=True)
