"""Argument parsing, and turning errors into one line."""

import argparse
import contextlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from rbfp._version import __version__
from rbfp.cli import commands
from rbfp.errors import InputError, NumericalError
from rbfp.io.readers.text import printable


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _Pairs(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option: str | None = None) -> None:
        setattr(namespace, self.dest, [values[: len(values) // 2], values[len(values) // 2 :]])


class _Gas(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option: str | None = None) -> None:
        if len(values) not in (2, 3):
            parser.error("--gas takes the free stream's speed, its Mach number, and any gamma")
        setattr(namespace, self.dest, dict(zip(("speed", "mach", "gamma"), values, strict=False)))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with contextlib.suppress(AttributeError):  # A terminal that lacks a symbol must not end the run.
        sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        options = vars(make_parser().parse_args(arguments))
        options.pop("run")(**options)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as `head`, has seen enough. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, NumericalError, OSError, MemoryError) as error:
        message = str(error) or "Out of memory. Use fewer vectors, or a coarser grid."
        print("rbfp:", printable(message), file=sys.stderr)
        return 1
    except UnicodeEncodeError as error:
        print(f"rbfp: A library cannot handle the name {error.object[-60:]!a}. Rename it.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def make_parser() -> argparse.ArgumentParser:
    """The parser of every subcommand."""
    parser = _Parser(prog="rbfp", description="Pressure from PIV and PTV data.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"rbfp {__version__}")
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        subcommand = subcommands.add_parser(
            name, help=summary, description=summary, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        subcommand.set_defaults(run=getattr(commands, name))
        return subcommand

    pressure = command("pressure", "compute the pressure of a measured file, or of a series of frames")
    add = pressure.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="one file, or frames, which are put in natural order")
    add("--density", type=float, metavar="R", help="kg/m³")
    add("--viscosity", type=float, metavar="M", help="dynamic viscosity, Pa·s")
    add(
        "-o",
        "--output",
        action="append",
        type=Path,
        help=".nc, .csv, .vtu, .vtk, .mat, .dat, .png, .fit for rbfp.load, or for a series .pvd or .gif; "
        "may be repeated (pressure.nc)",
    )
    add("--case", type=Path, metavar="YAML", help="geometry and options; the command line overrides it")
    add("--grid", type=_grid, help="write on a grid: a spacing in m, or counts such as 200x100")
    add("--no-picture", dest="picture", action="store_false", help="write no PNG")
    add = pressure.add_argument_group("model").add_argument
    add("--model", help="steady, rans, acceleration, frames or taylor (by default, what the data hold)")
    add("--dt", type=float, help="seconds between consecutive vector fields, not between the pulses")
    add("--period", type=_period, metavar="S", help="seconds, or auto: fold the frames, and give phase averages")
    add("--at", type=float, nargs="+", metavar="S", help="give results at these seconds after the first frame")
    add("--remove-shake", action="store_true", help="fit a uniform offset in each frame, as a shaking camera makes")
    add("--convection-velocity", type=float, nargs="+", metavar="U", help="m/s, for Taylor's hypothesis")
    add("--gravity", type=float, nargs="+", metavar="G", help="m/s², to include the hydrostatic pressure")
    add("--expansion", type=float, metavar="B", help="for each degree of a column of temperatures, for its buoyancy")
    add("--reference-temperature", type=float, metavar="T", help="at which the fluid has its density (the mean)")
    add("--gas", type=float, nargs="+", action=_Gas, metavar="X", help="SPEED MACH [GAMMA] of a gas's free stream")
    add("--rotation", type=float, nargs="+", metavar="W", help="rad/s, of a turning frame: about z, or x y z in 3D")
    add("--rotation-centre", type=float, nargs="+", metavar="X", help="m, a point on its axis (the origin)")
    add("--depth", type=float, metavar="H", help="m, between two plates in whose mid-plane the vectors lie")
    add(
        "--symmetry-axis",
        type=float,
        nargs=4,
        action=_Pairs,
        metavar=("X0", "Y0", "X1", "Y1"),
        help="two points, m, on the axis of a round flow",
    )
    add(
        "--resolution", type=float, metavar="L", help="m, the shortest wavelength to keep (by default, as the data ask)"
    )
    add("--method", help="coupled (the default), or poisson, which needs walls and openings in a case file")
    add("--solver", help="rbf, bspline or spectral, for the method coupled (by default, as suits what is given)")
    _add_part_options(pressure)
    _add_read_options(pressure)

    inspect = command("inspect", "show how a file or a series is understood, and its walls")
    inspect.add_argument("files", nargs="*", type=Path, metavar="FILE", help="--frame chooses the one to show")
    inspect.add_argument("--dt", type=float, help="seconds between consecutive vector fields, not between the pulses")
    inspect.add_argument(
        "-o", "--output", type=Path, metavar="PNG", help="draw the vectors, and those that were dropped"
    )
    inspect.add_argument(
        "--case", type=Path, metavar="YAML", help="its reading options apply, and its shapes are drawn"
    )
    _add_part_options(inspect)
    _add_read_options(inspect)
    add = command("sample", "write a small synthetic file to try rbfp on").add_argument
    add("file", type=Path, metavar="FILE")
    add(
        "--kind",
        choices=("frame", "series", "tracks", "body"),
        help="one PIV frame (the default), several, particle tracks, or a moving body with its case file",
    )
    command("config", "print the composed configuration of a study").add_argument(
        "words",
        nargs="+",
        metavar="KEY=VALUE",
        help="as after snakemake's --config, such as study=vortex set=noise=0.1",
    )
    command("init", "lay out the study workflow in a folder").add_argument("folder", type=Path, metavar="DIR")
    return parser


def _add_part_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("trying a part").add_argument
    add("--frames", metavar="A:B", help="only the frames from A up to, but not including, B, counted from 0")
    add("--crop", type=float, nargs="+", action=_Pairs, metavar="X", help="only this box, m: X0 Y0 [Z0] X1 Y1 [Z1]")


def _add_read_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading").add_argument
    add("--length-unit", metavar="UNIT", help="of the positions, such as mm or px")
    add("--velocity-unit", metavar="UNIT", help="such as m/s, mm/s or px/frame")
    add("--pixel-size", type=float, metavar="M", help="metres per pixel")
    add("--pulse-separation", type=float, metavar="S", help="seconds between the two pulses, for displacements")
    add("--frame-interval", type=float, metavar="S", help="seconds between the frames of particle tracks")
    add("--y-down", action="store_true", help="y and v point down: reverse both")
    add("--columns", type=_columns, metavar="MAP", help="names or numbers, as in x=1,y=2,u=Vx,v=-Vy")
    add("--valid", metavar="RULE", help="the good rows, as in flag=1, status=valid, 'snr>1.2' or 'flag&4=0'; or all")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--frame", type=int, metavar="N", help="one frame of a file that holds several, counted from 0")
    add("--group", metavar="NAME", help="the group, struct or sheet to read, where several hold a field")
    add("--spacing", type=_spacing, metavar="DX[,DY[,DZ]]", help="of a grid that has no positions, in its length unit")
    add(
        "--window",
        type=int,
        metavar="N",
        help="frames to difference or smooth over (by default, what the data support)",
    )
    add("--axes", metavar="ORDER", help="what the axes of an array are, as in yx or tyx")


def _spacing(text: str) -> list[float]:
    try:
        return [float(step) for step in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("give one step, or one for each axis, as in 0.5,0.25") from None


def _period(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError("give seconds, or auto") from None


def _grid(text: str) -> Any:
    try:
        return [int(count) for count in text.lower().split("x")] if "x" in text.lower() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError("give a spacing such as 0.001, or counts such as 200x100") from None


def _columns(text: str) -> dict[str, str]:
    pairs = [entry.partition("=") for entry in text.split(",")]
    if not all(role and name for role, _, name in pairs):
        raise argparse.ArgumentTypeError("give quantity=column pairs, as in x=1,y=2,u=Vx,v=Vy")
    return {role.strip().lower(): name.strip() for role, _, name in pairs}
