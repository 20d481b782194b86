"""One zone of a Tecplot ASCII file."""

import math
import re
from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.errors import InputError
from rbfp.io.readers.limits import Growth
from rbfp.io.readers.mesh import grid_centres
from rbfp.io.readers.text import NUMBER, clip, parse_numbers, to_number

_NUMERIC_LINE = re.compile(r"^[ \t]*(?:(?:[-+]?(?:[\d.][\d.eEdD+*-]*+|nan|inf))(?:[ \t,]+|$))++$", re.I | re.M)
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}


@dataclass(frozen=True, eq=False)
class Zone:
    """variables: each (nodes,), or (cells,) if it is in `centred`. An ordered zone has a shape; others, cells."""

    variables: list[Floats]
    centred: set[int]
    shape: tuple[int, ...]
    cells: Indices | None
    time: float | None

    def rows(self, leader: int) -> Floats:
        """(rows, variables), at the nodes or at the cells' centres, wherever the variable `leader` is."""
        count, columns = len(self.variables[leader]), []
        for index, values in enumerate(self.variables):
            if leader in self.centred and index not in self.centred:
                if self.cells is None and not self.shape:
                    raise InputError("a zone of polyhedra has its velocity in the cells. Export it at the nodes.")
                values = grid_centres(values, self.shape) if self.cells is None else values[self.cells].mean(axis=1)
            columns.append(values if len(values) == count else np.full(count, np.nan))
        return np.column_stack(columns)


def read_zone(text: str, width: int, earlier: list[Zone], growth: Growth) -> Zone:
    """`text` follows the word ZONE, and `width` is the number of variables."""
    first = _NUMERIC_LINE.search(text)
    header, body = (text[: first.start()], text[first.start() :]) if first else (text, "")
    time = _time(header)
    header = re.sub(r'"[^"]*"', "", header).upper()
    sizes = {key[0]: int(size) for key, size in re.findall(r"\b(I|J|K|N|NODES|E|ELEMENTS)\s*=\s*(\d{1,12})", header)}
    if "N" not in sizes and {"I", "J"} <= sizes.keys() and re.search(r"\bF\s*=\s*FE", header):
        sizes = {"N": sizes["I"], "E": sizes["J"]}  # Before version 7, these counted the nodes and the elements.
    shape = () if "N" in sizes else tuple(sizes[key] for key in "KJI" if key in sizes)
    nodes = sizes.get("N", math.prod(shape) if shape else None)
    shared, passive, centred = _lists(header, width, earlier)
    stored = [index for index in range(width) if index not in shared and index not in passive]
    numbers = _numbers(body, first[0] if first else "", len(stored), growth)

    declared, nodes = nodes is not None, len(numbers) // max(len(stored), 1) if nodes is None else nodes
    growth.add(8 * (nodes * width - len(numbers)))
    cells = sizes.get("E", math.prod(max(count - 1, 1) for count in shape))
    lengths = [cells if index in centred else nodes for index in stored]
    numbers, rest = np.split(numbers, [sum(lengths)])
    if len(numbers) < sum(lengths) or (len(rest) and "N" not in sizes):
        raise InputError(
            f"it is truncated or damaged: a zone should hold {f'{nodes} rows' if declared else 'whole rows'} of "
            f"{len(stored)} values, but holds {len(numbers) + len(rest)} values. Export it again."
        )
    packing = re.search(r"\b(?:F|DATAPACKING)\s*=\s*(?:FE)?(BLOCK|POINT)", header)
    by_block = centred or (
        packing[1] == "BLOCK" if packing else _looks_like_blocks(numbers, first, len(stored), declared)
    )
    parts = np.split(numbers, np.cumsum(lengths)[:-1]) if by_block else list(numbers.reshape(nodes, len(stored)).T)
    variables = dict(zip(stored, parts, strict=False)) | shared
    if any(len(values) != (cells if index in centred else nodes) for index, values in shared.items()):
        raise InputError("a zone shares variables with one of another size. Export it again.")
    links = _connectivity(header, rest, cells, nodes, earlier) if "N" in sizes else None
    return Zone([variables.get(index, np.zeros(nodes)) for index in range(width)], centred, shape, links, time)


def _looks_like_blocks(numbers: Floats, first_line: re.Match[str] | None, width: int, declared: bool) -> bool:
    """Tecplot's default is blocks, but many programs write rows. The right way parts the variables' values best."""
    if not declared or first_line is None or width < 2 or len(numbers) < 2 * width:
        return False
    values = np.arcsinh(np.nan_to_num(numbers / (np.median(np.abs(np.nan_to_num(numbers))) or 1.0)))
    as_blocks, as_rows = values.reshape(width, -1).mean(axis=1).std(), values.reshape(-1, width).mean(axis=0).std()
    in_rows = len(re.split(r"[\s,]+", first_line[0].strip(" \t,"))) == width
    return bool(as_blocks > 4 * as_rows if in_rows else as_blocks > as_rows)


def _time(header: str) -> float | None:
    """A zone of strand 0 is static, whatever its solution time."""
    number, static = rf"""\s*=\s*["']?({NUMBER})""", re.search(r"(?i)STRANDID\s*=\s*0+\b", header)
    stated = (None if static else re.search(rf"(?i)SOLUTIONTIME{number}", header)) or re.search(
        rf'(?i)"[^"]{{0,300}}\b(?:time|t){number} ?s?"', header
    )
    return to_number(stated[1]) if stated else None


def _lists(header: str, width: int, earlier: list[Zone]) -> tuple[dict[int, Floats], set[int], set[int]]:
    """The variables that the zone shares with earlier ones, that are passive, and that are in the cells' centres."""

    def members(ranges: str) -> set[int]:
        spans = re.findall(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", ranges)
        return {n for low, high in spans for n in range(max(int(low), 1) - 1, min(int(high or low), width))}

    def value(key: str) -> str:
        return found[1] if (found := re.search(rf"\b{key}\s*=\s*(\([^)]*\)|\[[^\]]*\])", header)) else ""

    shared = {}
    for ranges, source in [*re.findall(r"\[([^\]]*)\]\s*(?:=\s*(\d{1,9}))?", value("VARSHARELIST")), (value("D"), "")]:
        for index in members(ranges):
            if not 1 <= int(source or len(earlier)) <= len(earlier):
                raise InputError("a zone shares variables with one that is missing. Export it again.")
            shared[index] = earlier[int(source or 0) - 1].variables[index]
    centred = members(",".join(re.findall(r"\[([^\]]*)\]\s*=\s*CELLCENTERED", value("VARLOCATION"))))
    if "[" not in value("VARLOCATION"):
        centred = {i for i, word in enumerate(re.findall(r"[A-Z]+", value("VARLOCATION"))) if word == "CELLCENTERED"}
    return shared, members(value("PASSIVEVARLIST")), centred


def _numbers(body: str, first_line: str, width: int, growth: Growth) -> Floats:
    cells = first_line.split()
    decimal_comma = len(cells) == width and any(re.search(r"\d,\d", cell) for cell in cells)
    body = body.replace(",", "." if decimal_comma else " ").replace("D", "e").replace("d", "e")
    if "*" not in body:
        return parse_numbers(body.split())
    counts, _, values = zip(*(word.rpartition("*") for word in body.split()), strict=True)
    if bad := next((count for count in counts if count and not (count.isdecimal() and len(count) < 12)), None):
        raise InputError(f"its data hold the repeat count {clip(bad)}, which is not a number. Export it again.")
    repeats = [int(count or 1) for count in counts]
    growth.add(8 * sum(repeats))
    return np.repeat(parse_numbers(values), repeats)


def _connectivity(header: str, numbers: Floats, cells: int, nodes: int, earlier: list[Zone]) -> Indices | None:
    """The nodes (cells, corners) of each cell, if the zone lists them."""
    if source := re.search(r"CONNECTIVITYSHAREZONE\s*=\s*(\d{1,9})", header):
        links = earlier[int(source[1]) - 1].cells if 0 < int(source[1]) <= len(earlier) else None
        return links if links is not None and links.max() < nodes else None
    corners = next((count for kind, count in _CORNERS.items() if kind in header), 4 * ("FEPOLY" not in header))
    listed = numbers[: cells * corners]
    if not corners or not cells or len(listed) < cells * corners or not np.all((listed >= 1) & (listed <= nodes)):
        return None
    return listed.astype(np.intp).reshape(cells, corners) - 1
