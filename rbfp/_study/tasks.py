"""The items of work behind each sweep point, and what they will cost."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from rbfp._checks import MIN_PARTICLES
from rbfp._errors import InputError
from rbfp._linalg.kkt import kkt_bytes
from rbfp._methods import poisson
from rbfp._methods.conditions import Conditions
from rbfp._methods.coupled import fitting
from rbfp._methods.settings import CoupledSettings, PoissonSettings, make_settings
from rbfp._study.fingerprint import code_digest, digest, file_digest
from rbfp._study.flow_loader import make_flow
from rbfp._study.schema import Point, Sampling, section
from rbfp.flows import Flow

STAGES = ("sample", "cluster", "velocity", "pressure", "evaluate")
_SAMPLING_KEYS = [field.name for field in fields(Sampling)]
_POSITION_KEYS = ("particles", "seed", "holdout", "use_boundaries")
_CLUSTER_KEYS = ("n_k", "epsilon", "min_radius", "max_radius")
_FLOPS_PER_CORE = 3e10


@dataclass(frozen=True)
class Cost:
    """Rough estimates: core seconds for a group and for each item; bytes while solving and kept per item."""

    shared: float
    each: float
    workspace: float
    kept: float


@dataclass(frozen=True)
class Item:
    """One stage of one or more points.

    `step` names the function that computes it, and `parents` the items that it reads, by stage.
    Items of one `group` are computed together, since they share a factorisation.
    """

    step: str
    group: str
    settings: dict[str, Any]
    parents: dict[str, str]
    cost: Cost
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class _FlowFacts:
    identity: str
    files: tuple[str, ...]
    capacity: int | None
    models: tuple[str, ...]
    conditions: Conditions | None  # None until a rule has made the flow's files.


class Tasks:
    """Collects the items of every point. Points that share a stage's inputs share its item."""

    def __init__(self) -> None:
        self.items: dict[str, dict[str, Item]] = {stage: {} for stage in STAGES}
        self._flows: dict[str, _FlowFacts] = {}

    def add(self, point: Point) -> dict[str, str]:
        """Check a point, and return the key of its item in each stage."""
        flow = section(point, "flow")
        facts = self._facts(flow)
        sampling = Sampling(**{key: point[key] for key in _SAMPLING_KEYS})
        sampling.check()
        sampling.particles, sampling.ppp = sampling.count(facts.capacity), None
        count = sampling.particles - sampling.held_out(sampling.particles)
        dimension = 3 if facts.conditions is None else facts.conditions.points.shape[1]
        if count < MIN_PARTICLES[dimension]:
            raise InputError(f"particles: {count} are too few. At least {MIN_PARTICLES[dimension]} are needed.")
        if sampling.model != "frames":
            sampling.frame_interval = None
        if sampling.model not in facts.models:
            raise InputError(
                f"model={sampling.model} needs data that this flow lacks. It has: {', '.join(facts.models)}."
            )
        method = make_settings(point["method"], section(point, point["method"]))

        chain: dict[str, str] = {}
        positions = digest(facts.identity, [getattr(sampling, key) for key in _POSITION_KEYS])
        light = Cost(0.01 + 2e-6 * count, 0.003 + 5e-7 * count, 1000 * count, 200 * count)
        item = Item("sampling.sample", positions, {**vars(sampling), "flow": flow}, {}, light, facts.files)
        self._link(chain, "sample", item, digest(positions, vars(sampling)))
        conditions = facts.conditions if sampling.use_boundaries else Conditions.gather([], dimension)
        # Fitting a model's known terms costs about as much as a coupled fit.
        terms = Cost(0, 0, 0, 0)
        if sampling.model in ("rans", "acceleration", "frames"):
            terms = _coupled_cost(count, dimension, CoupledSettings())
        if isinstance(method, PoissonSettings):
            self._add_poisson(chain, positions, count, conditions, method, terms)
        else:
            key, cost = digest(chain, vars(method)), _coupled_cost(count, dimension, method)
            cost = replace(cost, each=cost.each + terms.each)
            self._link(chain, "pressure", Item("coupled_stage.pressure", key, vars(method), dict(chain), cost), key)
        parents = {stage: chain[stage] for stage in ("sample", "pressure")}
        key, cost = digest(parents), Cost(0, 0.01 + 8e-6 * count, 1000 * count, 1000)
        self._link(chain, "evaluate", Item("evaluation.evaluate", key, {}, parents, cost), key)
        return chain

    def _add_poisson(
        self,
        chain: dict[str, str],
        positions: str,
        count: int,
        conditions: Conditions | None,
        method: PoissonSettings,
        terms: Cost,
    ) -> None:
        if conditions is None:
            conditions = Conditions.gather([], 3)
        else:
            poisson.require_edge(conditions)
        dimension = conditions.points.shape[1]
        unknowns, constraints = poisson.problem_size(count, conditions, method)

        def solve_cost(size: int, rows: int) -> Cost:
            flops = 0.5 * count * size**2 + size**3 / 3 + size * rows * (size + rows)
            return Cost(flops / _FLOPS_PER_CORE, 0.01 + 2e-6 * count, kkt_bytes(size, rows), 400 * count)

        settings = {key: getattr(method, key) for key in _CLUSTER_KEYS}
        basis = digest(positions, settings, _step_code("sampling.sample"))
        cost = Cost(3e-5 * count, 0, 1000 * count, 20 * count)
        self._link(chain, "cluster", Item("poisson_stages.cluster", basis, settings, dict(chain), cost), basis)

        settings, cost = {"alpha": method.alpha, "ridge": method.ridge}, solve_cost(unknowns, constraints)
        item = Item("poisson_stages.velocity", digest(basis, settings), settings, dict(chain), cost)
        self._link(chain, "velocity", item, digest(item.group, chain))

        group = digest(basis, method.ridge if method.pressure_ridge is None else method.pressure_ridge)
        cost = solve_cost(unknowns // dimension, len(conditions.points))
        cost = replace(cost, each=cost.each + 0.1 + terms.each, workspace=max(cost.workspace, terms.workspace))
        item = Item("poisson_stages.pressure", group, vars(method), dict(chain), cost)
        self._link(chain, "pressure", item, digest(group, chain))

    def _link(self, chain: dict[str, str], stage: str, item: Item, inputs: str) -> None:
        chain[stage] = digest(item.step, _step_code(item.step), inputs)
        self.items[stage].setdefault(chain[stage], item)

    def _facts(self, config: dict[str, Any]) -> _FlowFacts:
        name = repr(config)
        if name not in self._flows:
            flow = make_flow(config)
            files = tuple(map(str, flow.inputs()))
            # Snakemake itself tracks the files that its rules make.
            given = [Path(file) for file in files if Path(file).parts[:2] != ("results", "truth")]
            for path in given:
                if not path.is_file():
                    key = next(
                        (f"flow.{k}" for k, value in config.items() if value and Path(str(value)) == path),
                        "flow",
                    )
                    raise InputError(f"{key}: the file {path} does not exist.")
            try:
                capacity, conditions = flow.capacity(), Conditions.gather(flow.boundaries(), flow.dimension())
            except FileNotFoundError:
                if len(given) == len(files):
                    raise
                capacity, conditions = None, None
            identity = digest(
                config,
                code_digest(*(kind.__module__ for kind in type(flow).__mro__[:-1])),
                [file_digest(path) for path in given],
            )
            self._flows[name] = _FlowFacts(identity, files, capacity, _models(flow), conditions)
        return self._flows[name]


def _models(flow: Flow) -> tuple[str, ...]:
    """The models for which the flow's class defines what they need."""
    needs = {
        "rans": "reynolds_stress",
        "acceleration": "acceleration",
        "frames": "velocity",
        "taylor": "convection_velocity",
    }
    return ("steady", *(model for model, name in needs.items() if getattr(type(flow), name) is not getattr(Flow, name)))


def _step_code(step: str) -> str:
    return code_digest(f"rbfp._study.{step.partition('.')[0]}")


def _coupled_cost(count: int, dimension: int, settings: CoupledSettings) -> Cost:
    gaussians = fitting.piece_size(count, dimension, settings)[1]
    seconds = 1 + 1e-3 * min(count, 20_000) * (dimension - 1) + 2e-4 * count
    if settings.n_k is not None:
        pieces = 2 ** fitting.halvings_for(count, settings)
        seconds = max(seconds, pieces * 12 * ((dimension + 1) * gaussians) ** 3 / _FLOPS_PER_CORE)
    return Cost(0, seconds, fitting.required_bytes(count, dimension, settings, threads_for(seconds)), 100 * count)


def threads_for(seconds: float) -> int:
    """Short fits run on one core each, which is the most efficient and makes them repeat bit for bit."""
    return 1 if seconds < 30 else 2 if seconds < 300 else 8
