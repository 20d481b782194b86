"""Whether rbfp wrote a file, by its content. A run replaces or removes no other file, unless it was told that name."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from rbfp.errors import InputError

_HEAD = 2**16
# What each kind of file has near its start.
_MARKS = {
    ".png": re.compile(rb"Software\x00rbfp"),
    ".csv": re.compile(rb"\A(?:\w+ \[[^]\n]*\],|frame,)+(?:probe_p|wall_p|force_x|enclosed_force_x) \["),
    ".pvd": re.compile(rb'file="[^"]*_frames/surface_\d{5}\.vtu"'),
    ".vtu": re.compile(rb"created by meshio"),
}
_FRAME_NAME = re.compile(r"(?:surface_)?\d{5,}\.vtu|\d{6,}\.fit")


def is_own(path: Path) -> bool:
    """Whether rbfp wrote this file."""
    if mark := _MARKS.get(path.suffix.lower()):
        with path.open("rb") as file:
            return mark.search(file.read(_HEAD)) is not None
    import netCDF4

    try:
        with netCDF4.Dataset(path.absolute()) as file:
            return "rbfp_version" in file.ncattrs()
    except OSError:
        return False


def require_replaceable(unnamed: Iterable[Path]) -> None:
    """Refuse to replace a user's own file at any of these paths, or among the frames in any of these folders."""
    for path in unnamed:
        for file in _frames_in(path) if path.is_dir() else [path]:
            if file.is_file() and not is_own(file):
                raise InputError(
                    f"This run would replace {file}, which it was not asked to write and rbfp did not write. Move it, "
                    "or choose another name with -o."
                )


def remove_other_frames(folder: Path, kept: Collection[str] = ()) -> None:
    """Those of an earlier run, except the files with these names."""
    for file in _frames_in(folder):
        if file.name not in kept and is_own(file):
            file.unlink()


def _frames_in(folder: Path) -> list[Path]:
    return [file for file in folder.glob("*") if _FRAME_NAME.fullmatch(file.name)]
