"""The subcommands. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Any

from rbfp._errors import InputError


def pressure(case: Path | None = None, **options: Any) -> None:
    from tqdm import tqdm

    from rbfp._case.model import load_case
    from rbfp._case.run import run_case
    from rbfp._case.summary import render

    loaded = load_case(case, {key: value for key, value in options.items() if value != []})
    with tqdm(
        desc="Fitting", bar_format="{desc} {bar:30} {percentage:3.0f}% {elapsed}<{remaining}", leave=False, disable=None
    ) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        lines = run_case(loaded, case, progress)
    print(render(lines))


def inspect(file: Path | None = None, case: Path | None = None, output: Path | None = None, **options: Any) -> None:
    from rbfp._case.inspection import inspect_case
    from rbfp._case.model import load_case
    from rbfp._case.summary import render

    # Looking at a file needs no fluid.
    loaded = load_case(case, options | {"density": 1, "viscosity": 0} | ({"files": [file]} if file else {}))
    print(render(inspect_case(loaded, output)))


def sample(file: Path, kind: str = "frame") -> None:
    from rbfp._cli.samples import body_files, write_body, write_sample

    for path in body_files(file) if kind == "body" else [file]:
        if path.exists():
            raise InputError(f"{path} exists already. Choose another name.")
    print(write_body(file) if kind == "body" else f"Wrote {file}: {write_sample(file, kind)} of a vortex in water.")


def init(folder: Path) -> None:
    package = Path(__file__).parents[1]
    # A wheel carries the workflow inside the package; a checkout has it alongside.
    template = package / "_template" if (package / "_template").is_dir() else package.parent
    sources = [
        template / "Snakefile",
        *(path for name in ("conf", "workflow") for path in (template / name).rglob("*")),
    ]
    written, kept = 0, []
    for source in sorted(path for path in sources if path.is_file() and "__pycache__" not in path.parts):
        target = folder / source.relative_to(template)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with target.open("xb") as file:
                file.write(source.read_bytes())
            written += 1
        except FileExistsError:
            kept.append(target)
    rest = f", and left {len(kept)} existing ones as they are" if kept else ""
    print(f"Wrote {written} files to {folder.resolve()}{rest}.")
    print("In that folder, run: snakemake --cores 8")
