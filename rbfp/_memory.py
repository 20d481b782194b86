"""How much memory there is, and refusing work that needs more."""

from pathlib import Path

import psutil

from rbfp._errors import TooLargeError

GIB = 2**30
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def available_bytes() -> int:
    """Free memory, within the limit of the container or batch job if there is one."""
    return min([psutil.virtual_memory().available, *_cgroup_limits()])


def require_memory(needed: int, what: str, remedy: str) -> None:
    """Raise, before anything is allocated, if `needed` bytes are not to be had."""
    available = available_bytes()
    if needed > available:
        raise TooLargeError(
            f"{what} needs about {needed / GIB:.1f} GiB of memory, "
            f"but {available / GIB:.1f} GiB are available. {remedy}"
        )


def _cgroup_limits() -> list[int]:
    try:
        own = _CGROUP_ROOT / Path("/proc/self/cgroup").read_text().split("::/")[-1].strip()
        files = [folder / "memory.max" for folder in (own, *own.parents)]
        files.append(_CGROUP_ROOT / "memory" / "memory.limit_in_bytes")
        texts = [file.read_text().strip() for file in files if file.is_file()]
    except OSError:
        return []
    return [int(text) for text in texts if text.isdigit()]
