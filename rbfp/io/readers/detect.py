"""Recognising a format from a file's content."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers import containers, matlab, spreadsheet, tecplot, vc7, vendors, vtk_legacy, vtk_xml
from rbfp.io.readers.limits import require_size
from rbfp.io.readers.table import Table
from rbfp.io.readers.text import decode

Reader = Callable[[Path, ReadOptions], Table]
_HDF5 = b"\x89HDF\r\n\x1a\n"
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_SIGNATURES: dict[bytes, Reader] = {
    b"\x93NUMPY": containers.read_npy,
    b"MATLAB 5": matlab.read_mat,
    b"MATLAB 7.3": matlab.read_mat_7_3,
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05"), containers.read_netcdf),
    _OLE: spreadsheet.read_workbook,
    b"# vtk DataFile": vtk_legacy.read_legacy_vtk,
}


def open_table(path: Path, options: ReadOptions) -> Table:
    """Parse a file with the reader that its content calls for."""
    head = head_of(path)
    if reader := _binary_reader(head):
        with damage_named():
            return reader(path, options)
    if head.startswith((b"#!TDV", b"#!SZPLT")):
        raise InputError("it is a binary Tecplot file. Write it as ASCII.")
    text = _text_of(path)
    return tecplot.read_tecplot(text) if tecplot.is_tecplot(text) else vendors.read_table(text, path, options)


def open_text(path: Path) -> str:
    """That of a text file, or of a workbook's only sheet."""
    if not head_of(path).startswith((_ZIP, _OLE)):
        return _text_of(path)
    with damage_named():
        sheets = spreadsheet.sheet_texts(path)
    if len(sheets) != 1:
        raise InputError(f"it has {len(sheets)} sheets with values. Save the one that is meant by itself.")
    return sheets[0]


def head_of(path: Path) -> bytes:
    """The first bytes of a file that is not too large to read."""
    if not path.is_file():
        raise InputError("it is not a file." if path.exists() else "no such file.")
    require_size(path.stat().st_size)
    with path.open("rb") as file:
        return file.read(1024)


@contextmanager
def damage_named() -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Each library reports a damaged file in its own ways.
        reason = " ".join(str(error).split())[:150] or type(error).__name__
        raise InputError(f"it is truncated or damaged ({reason}). Export it again.") from error


def _text_of(path: Path) -> str:
    text = decode(path.read_bytes())
    if text is None:
        raise InputError("it is binary, truncated or in an encoding that rbfp does not read. Export it as UTF-8 text.")
    if not text or text.isspace():
        raise InputError("it is empty.")
    return text


def _binary_reader(head: bytes) -> Reader | None:
    head = head.removeprefix(b"\xef\xbb\xbf")
    for signature, reader in _SIGNATURES.items():
        if head.startswith(signature):
            return reader
    if _HDF5 in (head[:8], head[512:520]):
        return containers.read_hdf5
    if head.startswith(_ZIP):
        return _read_zip
    if b"<VTKFile" in head:
        return vtk_xml.read_xml_vtk
    return (lambda path, _: vc7.read_vc7(path)) if vc7.is_vc7(head) else None


def _read_zip(path: Path, options: ReadOptions) -> Table:
    with zipfile.ZipFile(path) as archive:
        require_size(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
    if all(name.endswith(".npy") for name in names):
        return containers.read_npz(path, options)
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        return spreadsheet.read_workbook(path, options)
    raise InputError("it is a zip archive, but neither a spreadsheet nor an .npz file. Unpack it.")
