"""An error grid's question and answers, in sentences."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from rbfp._study.reporting.summary import best_settings, by_method, criterion, describe, median, percent
from rbfp._study.reporting.surrogate import drawn_keys


def question(grid: xr.Dataset) -> str:
    """The study's own, or one that fits any sweep."""
    axes = [*drawn_keys(grid), *(str(axis) for axis in grid["failure"].dims if axis not in ("seed", "sample"))]
    measure = _spoken(criterion(grid))
    usual = f"How does the {measure} depend on {_listed(axes)}?" if axes else f"How large is the {measure}?"
    return grid.attrs["question"] or usual


def short_answer(grid: xr.Dataset, found: dict[str, Any], method: str) -> list[str]:
    """How the methods compare, and what matters to the best of them. `method` is that of a study with only one."""
    name, parts = criterion(grid), {label: part.sel(best_settings(part)) for label, part in by_method(grid).items()}
    ranked = sorted(parts, key=lambda label: np.nan_to_num(median(parts[label], name), nan=np.inf))
    leader, lines = parts[ranked[0]], []
    if not np.isfinite(leader[name]).any():
        return ["No case has a result."]
    for measure in (name, "force_error"):
        if np.isfinite(median(leader, measure)):
            each = _listed(f"{percent(median(parts[label], measure))} with {label or method}" for label in ranked)
            lines.append(f"The {'median ' * (leader[measure].size > 1)}{_spoken(measure)} is {each}.")
    best = found["methods"][ranked[0]]
    if best["shares"] and leader[name].size > 1:
        low, high = (percent(float(end)) for end in (leader[name].min(), leader[name].max()))
        most = f", and depends most on {next(iter(best['shares']))}" * (len(best["shares"]) > 1)
        lines.append(f"With {ranked[0] or method}, the {_spoken(name)} runs from {low} to {high}{most}.")
    advice = (" ".join(_advice(choice, found["target"])) for choice in best["choices"])
    return [*lines, *filter(None, advice)]


def details(answers: dict[str, Any], target: float | None) -> list[str]:
    """All the answers for one method."""
    lines = []
    if shares := ", ".join(f"{name} {share:.0%}" for name, share in answers["shares"].items() if share >= 0.005):
        lines.append(f"Shares of the variance of the log error: {shares}.")
    if answers.get("order") is not None:
        lines.append(f"The error goes as the number of particles to the power {-answers['order']:.2f}.")
    for limit in answers.get("limits", []):
        what = f"The {'most' if limit['axis'] == 'noise' else 'least'} {limit['axis']} for {percent(target or 0)}"
        where = f" at {describe(limit['at'])}" * bool(limit["at"])
        lines.append(
            f"{what}{where}: {'none of the sweep' if limit['value'] is None else format(limit['value'], 'g')}."
        )
    return lines


def _advice(choice: dict[str, Any], target: float) -> Iterator[str]:
    where = f"For {describe(choice['at'])}, " if choice["at"] else ""
    clauses = []
    if choice["best"]:
        clauses.append(_listed(f"the best {key} is {value}" for key, value in choice["best"].items()))
    for name, point in choice["cheapest"].items():
        goal = f"a {_spoken(name)} within {percent(target)}"
        if point is None:
            clauses.append(f"no set-up of this sweep has {goal}")
        elif point["at"]:
            clauses.append(f"the cheapest set-up with {goal} is {describe(point['at'])}, at {percent(point['error'])}")
    for index, clause in enumerate(clauses):
        sentence = where * (not index) + clause
        yield f"{sentence[0].upper()}{sentence[1:]}."


def _spoken(name: str) -> str:
    return name.replace("_", " ")


def _listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
