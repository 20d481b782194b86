"""One finished point of a study, for a notebook."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.flows import Truth
from rbfp.io.project import make_importable
from rbfp.study.archive import Archives
from rbfp.study.planning.ledger import gathered_plan
from rbfp.study.planning.overrides import label
from rbfp.study.results import unpack_result
from rbfp.study.sample import Sample
from rbfp.study.schema import section


@dataclass(frozen=True, eq=False)
class OpenPoint:
    """What the method saw, the truth where it is judged, and what it returned. After a `failure`, that is None."""

    sample: Sample
    truth: Truth
    result: Any
    failure: str


def open_point(
    folder: str | PathLike[str], where: Mapping[str, Any] | None = None, *, unpickle: bool = False
) -> OpenPoint:
    """Open one finished point of a study.

    Parameters
    ----------
    folder : path-like
        The folder of the run, such as "results/vortex".
    where : mapping, optional
        A value for each axis that acts on the point. `seed` may be left out, and is then the first. After a search,
        the point is the optimum on a new seed, unless a `sample` is named.
    unpickle : bool
        Give the very object that a method of your own returned. That can run code from the folder, so use it only on
        folders that you trust. By default, the result's stored `pressure` and `velocity` stand in for it.

    Returns
    -------
    OpenPoint
        It has the `sample`, the `truth`, the `result` and any `failure`.

    Examples
    --------
    >>> try:
    ...     point = rbfp.open_point("results/compare", {"method": "mine", "noise": 0.1})
    ... except rbfp.InputError as error:
    ...     print(error)
    results/compare holds no finished run. Give the folder that has its errors.nc.
    """
    if (path := gathered_plan(Path(folder))) is None:
        raise InputError(f"{folder} holds no finished run. Give the folder that has its errors.nc.")
    plan = json.loads(path.read_text(encoding="utf-8"))
    plan = plan["search"] if "search" in plan and "sample" in (where or {}) else plan
    project = Path(folder).absolute().parents[1]
    archives, parents = _parents(plan, _result(plan, dict(where or {})), project)
    sample, failure = archives[parents["sample"]], archives.values(parents["pressure"]).get("failure", "")
    if "failure" in sample:
        raise InputError(f"This point has no sample. {sample['failure']}")
    if unpickle:
        make_importable(project)
    result = None if failure else unpack_result(archives[parents["pressure"]], unpickle)
    return OpenPoint(Sample.of(sample), Truth(**section(sample, "truth")), result, failure)


def _result(plan: dict[str, Any], where: dict[str, Any]) -> str:
    """The key of the one computation that these values leave."""
    axes = dict(plan["axes"])
    fixed = {key: [value] for key, value in plan["configuration"].items() if not isinstance(value, dict)}
    for key in where.keys() - axes.keys():
        if key not in fixed:
            raise check.unknown_key("axis", key, axes)
        _position(key, fixed[key], where[key])
    where = {key: values[0] for key, values in axes.items() if key == "seed"} | where
    rows = [
        [_position(key, values, where[key])] if key in where else range(len(values)) for key, values in axes.items()
    ]
    results = np.reshape(plan["results"], [len(values) for values in axes.values()])[np.ix_(*map(list, rows))]
    if missing := [key for axis, key in enumerate(axes) if (results != results.take([0], axis)).any()]:
        raise InputError(f"Several points match. Give {', '.join(missing)} too.")
    return str(np.ravel(results)[0])


def _position(key: str, values: list[Any], wanted: Any) -> int:
    wanted = wanted.tolist() if isinstance(wanted, np.generic | np.ndarray) else wanted
    for index, value in enumerate(values):
        numbers = isinstance(value, int | float) and isinstance(wanted, int | float)
        if math.isclose(value, wanted) if numbers else label(value) == label(wanted):
            return index
    raise InputError(f"This run has no {key}={label(wanted)}. It has: {', '.join(map(label, values))}.")


def _parents(plan: dict[str, Any], evaluation: str, project: Path) -> tuple[Archives, dict[str, str]]:
    """The archives and the keys of what an evaluation read."""
    try:
        batches = (json.loads((project / name).with_suffix(".json").read_text()) for name in plan["result_archives"])
        batch = next(batch for batch in batches if evaluation in batch["items"])
        return Archives(project / name for name in batch["inputs"]), batch["items"][evaluation]["parents"]
    except FileNotFoundError as error:
        raise InputError(f"The run's work is gone: {error.filename} is missing. Run the study again.") from None
