"""Recognising a format from a file's content."""

from collections.abc import Callable
from pathlib import Path

from rbfp._errors import InputError
from rbfp._io.readers import arrays, tecplot, vc7
from rbfp._io.readers.table import Table, require_size
from rbfp._io.readers.text import decode

_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_table(path: Path, decimal: str | None, mapped: bool) -> Table:
    if not path.is_file():
        raise InputError("it is not a file." if path.exists() else "no such file.")
    require_size(path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(1024)
    if reader := _binary_reader(head):
        try:
            return reader(path)
        except InputError:
            raise
        except Exception as error:  # Each library reports a damaged file in its own ways.
            reason = " ".join(str(error).split())[:150] or type(error).__name__
            raise InputError(f"it is truncated or damaged ({reason}). Export it again.") from error
    text = decode(path.read_bytes())
    if text is None:
        raise InputError("it is binary, and in no format that rbfp reads. Export the vectors as text.")
    if not text or text.isspace():
        raise InputError("it is empty.")
    if tecplot.is_tecplot(text):
        return tecplot.read_tecplot(text)
    from rbfp._io.readers.vendors import read_table

    return read_table(text, path, decimal, mapped)


def _binary_reader(head: bytes) -> Callable[[Path], Table] | None:
    if _HDF5 in (head[:8], head[512:520]):
        return arrays.read_hdf5
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return arrays.read_netcdf
    if head.startswith(b"PK\x03\x04"):
        return arrays.read_npz
    if head.startswith(b"MATLAB 5"):
        return arrays.read_mat
    return vc7.read_vc7 if vc7.is_vc7(head) else None
