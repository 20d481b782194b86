"""Time and peak memory of a process and its children."""

import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil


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
