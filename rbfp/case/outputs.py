"""Every path that a run writes, so that all can be checked before the work."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from rbfp.case.model import Case
from rbfp.errors import InputError

# These show a whole series.
MOVING = (".pvd", ".gif")
# What `rbfp.load` reads.
FIT = ".fit"
_TABLES = (".csv", ".vtk", ".vtu", ".dat")


def beside(path: Path, part: str, suffix: str | None = None) -> Path:
    """The path of a companion file, such as NAME_walls.csv."""
    return path.with_name(f"{path.stem}_{part}{path.suffix if suffix is None else suffix}")


def of_kind(outputs: Sequence[Path], *suffixes: str) -> list[Path]:
    """The outputs that have one of these suffixes."""
    return [path for path in outputs if path.suffix.lower() in suffixes]


def tables(case: Case, outputs: Sequence[Path], series: bool) -> dict[str, Path]:
    """Where the tables go, by the dimension of their rows."""
    asked = of_kind(outputs, ".csv") if series else []
    stem = (asked or outputs)[0]
    paths = {}
    if case.bodies and series:
        paths = {
            "wall": asked[0] if asked else beside(stem, "loads", ".csv"),
            "wall_point": beside(stem, "walls", ".csv"),
        }
    elif case.bodies and (flat := of_kind(outputs, *_TABLES)):  # Other formats hold the surface pressure themselves.
        paths = {"wall_point": beside(flat[0], "walls", ".csv")}
    if case.boxes and series:
        paths["box"] = beside(stem, "boxes", ".csv")
    if case.probes or case.lines:
        paths["probe"] = beside(stem, "probes", ".csv")
    return paths


def fit_folders(outputs: Sequence[Path]) -> list[Path]:
    """Where a series saves the fit of each frame."""
    return [beside(path, "fit_frames", "") for path in of_kind(outputs, FIT)]


def surfaces(outputs: Sequence[Path]) -> list[Path]:
    """Where the walls of a volume go for ParaView."""
    kinds = {".vtu": ".vtu", ".vtk": ".vtu", ".pvd": ".pvd"}
    return [beside(path, "surface", kinds[path.suffix.lower()]) for path in of_kind(outputs, *kinds)[:1]]


def companions(case: Case, outputs: Sequence[Path], series: bool) -> list[Path]:
    """The files and folders that are written beside the outputs."""
    paths = [beside(path, "frames", "") for path in of_kind(outputs, ".pvd")]
    paths += fit_folders(outputs) if series else []
    paths += [path for rows, path in tables(case, outputs, series).items() if rows != "wall" or path not in outputs]
    if case.bodies:
        paths += surfaces(outputs)
        parts = ("walls", "forces", "surface") if series else ("walls",)
        paths += [beside(path, part) for path in of_kind(outputs, ".png") for part in parts]
    return paths


@contextmanager
def claimed(outputs: Sequence[Path]) -> Iterator[None]:
    """Keep other runs from these outputs. The system frees a lock when its process ends, however that happens."""
    with ExitStack() as stack:
        for path in outputs:
            lock = path.with_name(f".{path.name[:200]}.lock")
            lock.parent.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(FileLock(lock, timeout=0))
            except Timeout:
                raise InputError(
                    f"Another run is writing {path}. Wait for it, or choose another name with -o."
                ) from None
            except NotImplementedError:  # Some network file systems have no locks.
                pass
            stack.callback(_remove, lock)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse what could not be written, or would replace an input."""
    sources = {(status.st_dev, status.st_ino): path for path in inputs if path.exists() for status in [path.stat()]}
    for number, path in enumerate(outputs):
        if path.resolve() in (other.resolve() for other in outputs[:number]):
            raise InputError(f"{path} would be written twice. Choose other names with -o.")
        frames = path.name.endswith("_frames")
        for file in path.iterdir() if frames and path.is_dir() else [path]:
            if file.exists() and ((status := file.stat()).st_dev, status.st_ino) in sources:
                raise InputError(f"{file} is an input, and would be replaced. Choose another name with -o.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if (path.is_file() if frames else path.is_dir()) or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f"Cannot write {path}: it is a {'file' if frames else 'folder'}, or its folder is not writable."
            )
