"""The subcommands. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Any

from rbfp.errors import InputError
from rbfp.io.project import template_folder


def pressure(case: Path | None = None, **options: Any) -> None:
    """Run `rbfp pressure`."""
    from rbfp.case.model import load_case
    from rbfp.case.run import run_case
    from rbfp.case.summary import render
    from rbfp.cli.progress import shown_progress

    loaded = load_case(case, _given(options))
    with shown_progress() as progress:
        lines = run_case(loaded, case, progress)
    print(render(lines))


def inspect(case: Path | None = None, output: Path | None = None, **options: Any) -> None:
    """Run `rbfp inspect`."""
    from rbfp.case.inspection import inspect_case
    from rbfp.case.model import load_case
    from rbfp.case.summary import render

    # Looking at a file needs no fluid.
    print(render(inspect_case(load_case(case, _given(options) | {"density": 1, "viscosity": 0}), output)))


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value != []}


def sample(file: Path, kind: str = "frame") -> None:
    """Run `rbfp sample`."""
    from rbfp.cli.samples import body_files, write_body, write_sample

    for path in body_files(file) if kind == "body" else [file]:
        if path.exists():
            raise InputError(f"{path} exists already. Choose another name.")
    print(write_body(file) if kind == "body" else f"Wrote {file}: {write_sample(file, kind)} of a vortex in water.")


def config(words: list[str]) -> None:
    """Run `rbfp config`."""
    from rbfp.study.planning.show import composed_text

    conf = Path("conf") if Path("conf").is_dir() else template_folder() / "conf"
    print(composed_text(conf, words), end="")


def init(folder: Path) -> None:
    """Run `rbfp init`, which copies the workflow to a folder and overwrites nothing."""
    template = template_folder()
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
