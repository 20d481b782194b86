"""The progress of a fit: a bar in a terminal, and plain lines in a log file."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from rbfp.arrays import Progress

# In seconds: a log gets no line before the first, and then one for each tenth of the work or after the second.
_QUIET, _LONGEST_SILENCE = 1.0, 60.0


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A callback that shows the steps done, of the steps in all."""
    if not sys.stderr.isatty():
        yield _Log()
        return
    with tqdm(
        desc="Fitting", bar_format="{desc} {bar:30} {percentage:3.0f}% {elapsed}<{remaining}", leave=False
    ) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield progress


class _Log:
    def __init__(self) -> None:
        self._start = self._latest = time.monotonic()
        self._tenths = 0

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        tenths = 10 * done // max(total, 1)
        if now - self._start > _QUIET and (tenths > self._tenths or now - self._latest > _LONGEST_SILENCE):
            elapsed = tqdm.format_interval(now - self._start)
            print(
                f"Fitting: {done / max(total, 1):.0%} ({done} of {total}) after {elapsed}", file=sys.stderr, flush=True
            )
            self._latest = now
            self._tenths = tenths
