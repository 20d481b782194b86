"""An error grid's question and answers, in sentences."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from rbfp.study.reporting.answers import variance_fractions
from rbfp.study.reporting.optima import optimum_lines
from rbfp.study.reporting.pairs import CONFIDENCE
from rbfp.study.reporting.quantities import amount, percent, rounded, spoken
from rbfp.study.reporting.summary import (
    at_best,
    best_settings,
    by_method,
    criterion,
    describe,
    diagnoses_of,
    distinct,
    failures_of,
    median,
)
from rbfp.study.reporting.surrogate import drawn_keys


def question(grid: xr.Dataset) -> str:
    """The study's own, or one that fits any sweep."""
    axes = [*drawn_keys(grid), *(str(axis) for axis in grid["failure"].dims if axis not in ("seed", "sample"))]
    measure = spoken(grid, criterion(grid))
    usual = f"How does the {measure} depend on {_listed(axes)}?" if axes else f"How large is the {measure}?"
    if "optima" in grid.attrs:
        usual = f"Which settings give the lowest {measure}?"
    return grid.attrs["question"] or usual


def short_answer(grid: xr.Dataset, found: dict[str, Any], method: str) -> list[str]:
    """How the methods compare, and what matters to the best of them. `method` is that of a study with only one."""
    name, parts, whole = criterion(grid), at_best(grid), by_method(grid)
    ranked = sorted(parts, key=lambda label: np.nan_to_num(median(parts[label], name), nan=np.inf))
    leader, lines = parts[ranked[0]], []
    if not np.isfinite(leader[name]).any():
        return ["No case has a result."]
    tuned = "At the best settings, the" if any(map(best_settings, whole.values())) else "The"
    for measure in dict.fromkeys([name, "force_error"]):
        if np.isfinite(median(leader, measure)):
            each = _listed(
                f"{amount(grid, measure, median(parts[label], measure))} with {label or method}" for label in ranked
            )
            lines.append(f"{tuned} {'median ' * (leader[measure].size > 1)}{spoken(grid, measure)} is {each}.")
    best = found["methods"][ranked[0]]
    if best["shares"] and leader[name].size > 1:
        low, high = (amount(grid, name, float(end)) for end in (leader[name].min(), leader[name].max()))
        fractions = variance_fractions(leader[name])
        most = f", and depends most on {next(iter(fractions))}" if len(fractions) > 1 else ""
        settings = best_settings(whole[ranked[0]])
        subject = f"{ranked[0] or method}" + f" at {describe(settings)}" * bool(settings)
        lines.append(f"With {subject}, the {spoken(grid, name)} runs from {low} to {high}{most}.")
        if (worst := amount(grid, name, float(grid[name].max()))) != high:
            lines[-1] += f" Over the whole sweep it reaches {worst}."
        lines += _ranked_axes(fractions)
    which = f"with {ranked[0]}" if len(parts) > 1 else ""
    advice = (" ".join(_advice(grid, choice, found["target"], which)) for choice in best["choices"])
    return [*lines, *filter(None, advice)]


def comparison(pair: dict[str, Any]) -> str:
    """Of two methods on the same samples."""
    found = (
        f"The error of {pair['first']} is {rounded(pair['ratio'], 2)} times that of {pair['second']}, and lower on "
        f"{pair['wins']} of {pair['samples']} samples."
    )
    if pair["interval"] is None:
        return f"{found} One seed gives no interval: sweep several."
    low, high = pair["interval"]
    interval = (
        f"Over {pair['seeds']} seeds, the {100 * CONFIDENCE:g} % interval is {rounded(low, 2)} to {rounded(high, 2)}"
    )
    return f"{found} {interval}{', so the difference may be chance' * (low <= 1 <= high)}."


def details(answers: dict[str, Any], target: float | None) -> list[str]:
    """All the answers for one method."""
    lines = []
    if fractions := ", ".join(
        f"{name} {fraction:.0%}" for name, fraction in answers["shares"].items() if fraction >= 0.005
    ):
        lines.append(f"Fractions of the variance of the log error: {fractions}.")
    if answers.get("order") is not None:
        lines.append(f"The error goes as the number of particles to the power {-answers['order']:.2f}.")
    for limit in answers.get("limits", []):
        what = f"The {'most' if limit['axis'] == 'noise' else 'least'} {limit['axis']} for {percent(target or 0)}"
        where = f" at {describe(limit['at'])}" * bool(limit["at"])
        lines.append(
            f"{what}{where}: {'none of the sweep' if limit['value'] is None else format(limit['value'], 'g')}."
        )
    return lines


def _advice(grid: xr.Dataset, choice: dict[str, Any], target: float, method: str) -> Iterator[str]:
    part = " ".join(filter(None, [choice["at"] and f"for {describe(choice['at'])}", method]))
    where = f"{part}, " if part else ""
    clauses = []
    if choice["best"]:
        clauses.append(_listed(f"the best {key} is {value}" for key, value in choice["best"].items()))
    for name, point in choice["cheapest"].items():
        goal = f"a {spoken(grid, name)} within {amount(grid, name, target)}"
        if point is None:
            clauses.append(f"no set-up of this sweep has {goal}")
        elif point["at"]:
            clause = (
                f"the cheapest set-up with {goal} is {describe(point['at'])}, at {amount(grid, name, point['error'])}"
            )
            ends = point.get("ends")
            clauses.append(f"{clause}, or cheaper: the sweep goes no further in {_listed(ends)}" if ends else clause)
    for index, clause in enumerate(clauses):
        sentence = where * (not index) + clause
        yield f"{sentence[0].upper()}{sentence[1:]}."


def _ranked_axes(fractions: dict[str, float]) -> list[str]:
    """Where there are many keys, their order."""
    keys = [f"{key} ({fraction:.0%})" for key, fraction in fractions.items() if "×" not in key and key != "seed"]
    return [f"By their fractions of the variance of its logarithm, the keys rank: {', '.join(keys)}."] * (len(keys) > 3)


def _listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def summarise(grid: xr.Dataset) -> str:
    """A few lines about each method of an error grid."""
    name, count = grid.attrs["study"], int(distinct(grid).sum())
    lines = [f"{name}: {count} case{'s' * (count > 1)} in results/{name}/errors.nc, figures in results/{name}/figures/"]
    if "optima" in grid.attrs:
        lines = [f"{name}: the search is in results/{name}/errors.nc, and its result in results/{name}/best.yaml"]
    for method, part in by_method(grid).items():
        best = best_settings(part)
        subject = " ".join(filter(None, [method, f"at its best, {describe(best)}" * bool(best)]))
        velocity, pressure = (percent(median(part.sel(best), f"{kind}_error")) for kind in ("velocity", "pressure"))
        lines.append(f"{subject or 'result'}: median E_U {velocity}, E_P {pressure}")
    if warned := int((grid["warning"].values != "")[distinct(grid)].sum()):
        lines.append(f"{warned} with a warning: see the variable 'warning'.")
    return "\n  ".join(lines + optimum_lines(grid) + failures_of(grid) + diagnoses_of(grid))
