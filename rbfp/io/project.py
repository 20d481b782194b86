"""Where a user's own modules are: in the working directory, or beside the Snakefile if `--directory` is another."""

import os
import sys
from pathlib import Path

_VARIABLE = "RBFP_PROJECT"


def set_project(folder: Path) -> None:
    """For this process and the jobs that it starts."""
    os.environ[_VARIABLE] = str(folder.absolute())


def module_roots() -> list[Path]:
    """The folders in which a user's own modules are looked for."""
    return [Path.cwd(), Path(os.environ.get(_VARIABLE, Path.cwd()))]


def make_importable(*others: Path) -> None:
    """Let Python import from the user's project, and from these other folders."""
    sys.path.extend(str(root) for root in [*others, *module_roots()] if str(root) not in sys.path)


def template_folder() -> Path:
    """The folder with the Snakefile, conf/ and workflow/ that come with rbfp."""
    package = Path(__file__).parents[1]
    # A wheel carries them inside the package, and a checkout has them alongside.
    return package / "_template" if (package / "_template").is_dir() else package.parent
