"""Where a user's own modules are: in the working directory, or beside the Snakefile if `--directory` is another."""

import os
import sys
from pathlib import Path

_VARIABLE = "RBFP_PROJECT"
# Rule files of the first release name one join.json for every run. This tells their job which description is meant.
JOIN_VARIABLE = "RBFP_JOIN"


def set_project(folder: Path) -> None:
    """For this process and the jobs that it starts."""
    os.environ[_VARIABLE] = str(folder.absolute())


def module_roots() -> list[Path]:
    return [Path.cwd(), Path(os.environ.get(_VARIABLE, Path.cwd()))]


def make_importable(*others: Path) -> None:
    sys.path.extend(str(root) for root in [*others, *module_roots()] if str(root) not in sys.path)
