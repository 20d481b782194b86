"""How much memory there is, and refusing work that needs more."""

from collections.abc import Iterator
from pathlib import Path

import psutil

from rbfp.errors import TooLargeError

GIB = 2**30
_CGROUP_ROOT, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# By controller, unnamed in cgroups v2: the files of the limit and of the use, and a prefix in memory.stat.
_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def available_bytes() -> int:
    """Free memory, within the limit of the container or batch job if there is one."""
    return min([psutil.virtual_memory().available, *(room for _, room in _cgroups())])


def workers_that_fit(most: int, bytes_each: float) -> int:
    """The memory sets the number of processes, and never what each of them computes."""
    return int(max(min(most, available_bytes() // bytes_each), 1))


def require_memory(needed: int, what: str, remedy: str) -> None:
    """Raise, before anything is allocated, if `needed` bytes are not to be had."""
    available = available_bytes()
    if needed > available:
        raise TooLargeError(
            f"{what} needs about {needed / GIB:.1f} GiB of memory, "
            f"but {available / GIB:.1f} GiB are available. {remedy}"
        )


def _cgroups() -> Iterator[tuple[int, int]]:
    """Each limit of this process's groups, and the bytes left under it. Cached files count as free: they give way."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        for controller in _FILES.keys() & set(controllers.split(",")):
            limit_file, use_file, prefix = _FILES[controller]
            relative = Path(group.lstrip("/"))
            for folder in (_CGROUP_ROOT / controller / part for part in (relative, *relative.parents)):
                if (limit := _text(folder / limit_file)).isdigit():
                    stat = dict(row.split() for row in _text(folder / "memory.stat").splitlines())
                    cached = sum(int(stat.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
                    yield int(limit), max(int(limit) - max(int(_text(folder / use_file) or 0) - cached, 0), 0)


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
