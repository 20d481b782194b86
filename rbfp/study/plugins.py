"""Functions that a configuration names by `_target_`: methods, noise models and metrics."""

import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from rbfp.errors import InputError, MissingPackageError, NumericalError, raise_if_passing
from rbfp.io.project import make_importable


def imported(target: object, key: str, example: str) -> Any:
    """What `package.module.name` names, in the installed packages or the user's project. `key` gave it."""
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"{key}._target_ must give a module and a name in it, as in {example}, not {target!r}.")
    make_importable()
    module, _, name = target.rpartition(".")
    try:
        return getattr(import_module(module), name)
    except Exception as error:
        raise InputError(f"{key}._target_: cannot import {target}: {str(error).rstrip('.')}.") from None


@dataclass(frozen=True)
class Plugin:
    """The function `target`, which gets these `arguments` by keyword. Its `name` is its key in the configuration."""

    name: str
    target: str
    arguments: dict[str, Any]

    @classmethod
    def checked(cls, name: str, config: Any, leading: tuple[str, ...], more: tuple[str, ...] = ()) -> "Plugin":
        """From the keys under `name`. The function must take the `leading` arguments, those keys, and `more`."""
        arguments = dict(config) if isinstance(config, Mapping) else {}
        plugin = cls(name, arguments.pop("_target_", None), arguments)
        try:
            inspect.signature(plugin.function()).bind(*leading, **arguments, **dict.fromkeys(more))
        except TypeError as error:
            call = ", ".join([*leading, *(f"{key}=…" for key in arguments)])
            raise InputError(
                f"{name}: {plugin.target} cannot take ({call}): {error}. Make its arguments and its keys agree."
            ) from None
        return plugin

    @property
    def module(self) -> str:
        return self.target.rpartition(".")[0]

    def function(self) -> Callable[..., Any]:
        return imported(self.target, self.name, "workflow.methods.mine.solve")

    def __call__(self, *leading: Any, **more: Any) -> Any:
        with attributed_to(self.name, self.module):
            return self.function()(*leading, **self.arguments, **more)


@contextmanager
def attributed_to(name: str, module: str = "") -> Iterator[None]:
    """Make any exception a `NumericalError`, which costs one point and not the run. It gives a line in `module`."""
    try:
        yield
    except NumericalError:
        raise
    except (Exception, SystemExit) as error:
        raise_if_passing(error)
        frames = traceback.walk_tb(error.__traceback__)
        positions = [
            f" ({Path(frame.f_code.co_filename).name}, line {line})"
            for frame, line in frames
            if frame.f_globals.get("__name__") == module
        ]
        reason = " ".join(str(error).split())
        raise (MissingPackageError if isinstance(error, ImportError) else NumericalError)(
            f"{name} raised {type(error).__name__}: {reason}{positions[-1] if positions else ''}"
        ) from None
