"""The items of work behind each sweep point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from rbfp.checks import number, unknown_key
from rbfp.errors import InputError
from rbfp.flows import Flow
from rbfp.geometry.conditions import Conditions
from rbfp.io.digest import code_digest, digest
from rbfp.pressure.poisson import require_edge
from rbfp.regression.constrained import problem_size
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.sampling.instrument import NoiseModel
from rbfp.sampling.settings import Sampling
from rbfp.settings import CoupledSettings, PoissonSettings
from rbfp.study.job import STAGES, Step
from rbfp.study.noise_models import noise_model
from rbfp.study.planning import costs
from rbfp.study.planning.flow_check import flow_diagnoses
from rbfp.study.planning.flow_facts import FlowFacts
from rbfp.study.planning.sampling_check import camera_vectors, checked_sampling, require_acting_noise
from rbfp.study.plugins import Plugin
from rbfp.study.schema import BUILT_IN_TARGETS, METHODS, Point, section
from rbfp.study.stages.cluster import cluster
from rbfp.study.stages.evaluate import evaluate
from rbfp.study.stages.pressure import by_plugin, by_poisson
from rbfp.study.stages.sample import sample
from rbfp.study.stages.velocity import velocity

_POSITION_KEYS = ("particles", "seed", "holdout", "use_boundaries", "gap", "calibration_error", "wall_offset")
_CLUSTER_KEYS = ("n_k", "epsilon", "min_radius", "max_radius", "kernel", "collocation")
# Each method's stages import the other's code without running it.
_POISSON_CODE = ("rbfp.methods.poisson", "rbfp.regression.constrained", "rbfp.pressure.poisson")
_COUPLED_CODE = (
    "rbfp.regression.rbf",
    "rbfp.regression.bspline",
    "rbfp.regression.spectral",
    "rbfp.estimation.diagnostics",
)
_UNUSED_CODE = {"coupled": _POISSON_CODE, "differences": _POISSON_CODE + _COUPLED_CODE}
# What a method may declare beside its settings. These change no result.
_DECLARED = ("_threads_", "_memory_mb_", "_seconds_")


@dataclass(frozen=True)
class Item:
    """One stage of one or more points.

    `step` computes it, and `parents` names the items that it reads, by stage.
    Items of one `group` are computed together, since they share a factorisation.
    """

    step: Step
    group: str
    settings: dict[str, Any]
    parents: dict[str, str]
    cost: costs.Cost
    files: tuple[str, ...] = ()


class Tasks:
    """Collects the items of every point. Points that share a stage's inputs share its item."""

    def __init__(self, metrics: Sequence[Plugin] = ()) -> None:
        self._checked: set[type] = set()
        self._warnings: dict[str, None] = {}
        self._metrics = metrics
        self.items: dict[str, dict[str, Item]] = {stage: {} for stage in STAGES}
        self._flows: dict[str, FlowFacts] = {}
        self._noise_models: dict[str, NoiseModel] = {}

    @property
    def warnings(self) -> list[str]:
        """About the truth of the flows that the user brought."""
        return list(self._warnings)

    @property
    def flows(self) -> list[Flow]:
        return [facts.flow for facts in self._flows.values()]

    def add(self, point: Point) -> dict[str, str]:
        """Check a point, and return the key of its item in each stage."""
        facts = self._facts(section(point, "flow"))
        sampling = checked_sampling(point, facts)
        if facts.conditions is not None:
            warnings = facts.flow.check_recording(sampling.count(None), list(sampling.times.values()))
            self._warnings |= dict.fromkeys(warnings)
        chain: dict[str, str] = {}
        positions, count = self._add_sample(chain, point, sampling, facts)
        dimension = facts.dimension
        name, keys = point["method"], section(point, point["method"])
        conditions = facts.conditions if sampling.use_boundaries else Conditions.gather([], dimension)
        if name == "poisson":
            self._add_poisson(chain, positions, count, conditions, PoissonSettings(**keys), sampling.model)
        elif name in BUILT_IN_TARGETS:
            settings = vars(METHODS[name](**keys))
            walled = bool(conditions and len(conditions.velocity))
            cost = _built_in_cost(name, settings, sampling, count, dimension, walled)
            self._add_method(chain, Plugin(name, BUILT_IN_TARGETS[name], settings), cost)
        else:
            self._add_method(chain, *_users_method(name, keys, count))
        self._add_evaluation(chain, count)
        return chain

    def _add_method(self, chain: dict[str, str], method: Plugin, cost: costs.Cost) -> None:
        unused = _UNUSED_CODE.get(method.name, ())
        key = digest(chain, vars(method), code_digest(method.module, without=unused))
        item = Item(by_plugin, key, vars(method), dict(chain), cost)
        self._link(chain, "pressure", item, key, _POISSON_CODE + _COUPLED_CODE)

    def _add_evaluation(self, chain: dict[str, str], count: int) -> None:
        parents = {stage: chain[stage] for stage in ("sample", "pressure")}
        settings = {"metrics": [vars(metric) for metric in self._metrics]}
        key = digest(parents, settings, [code_digest(metric.module) for metric in self._metrics])
        self._link(chain, "evaluate", Item(evaluate, key, settings, parents, costs.evaluation(count)), key)

    def _add_sample(self, chain: dict[str, str], point: Point, sampling: Sampling, facts: FlowFacts) -> tuple[str, int]:
        """Returns a digest of where the vectors are, and their number in a frame."""
        name, keys = sampling.noise_model, section(point, sampling.noise_model)
        if (identity := repr((name, keys))) not in self._noise_models:
            self._noise_models[identity] = noise_model(name, keys)
        model = self._noise_models[identity]
        require_acting_noise(sampling, model)
        particles = sampling.count(None)
        count, cost = particles - sampling.held_out(particles), costs.sampling(particles)
        if name == "camera":
            camera = CameraSettings(**{key: value for key, value in keys.items() if key[0] != "_"})
            count = camera_vectors(facts, sampling, camera)
            cost = costs.camera(particles, sampling.pixels, len(sampling.times), camera.overlap)
        errors = [vars(sampling), keys, code_digest(keys["_target_"].rpartition(".")[0])]
        positions = digest(facts.identity, [getattr(sampling, key) for key in _POSITION_KEYS])
        if sampling.model == "tracks" or not model.keeps_points:  # They are measured, and differ with every setting.
            positions = digest(positions, errors)
        settings = {"sampling": vars(sampling), "flow": section(point, "flow"), "noise_model": keys}
        self._link(chain, "sample", Item(sample, positions, settings, {}, cost, facts.files), digest(positions, errors))
        return positions, count

    def _add_poisson(
        self,
        chain: dict[str, str],
        positions: str,
        count: int,
        conditions: Conditions | None,
        method: PoissonSettings,
        model: str,
    ) -> None:
        if conditions is None:
            conditions = Conditions.gather([], 3)
        else:
            require_edge(conditions)
        boundary_points, dimension = conditions.points.shape
        unknowns, constraints = problem_size(count, conditions, method)

        settings = {key: getattr(method, key) for key in _CLUSTER_KEYS}
        basis = digest(positions, settings, code_digest(sample.__module__))
        item = Item(cluster, basis, settings, dict(chain), costs.clustering(count))
        self._link(chain, "cluster", item, basis, _COUPLED_CODE)

        settings = {"alpha": method.alpha, "ridge": method.ridge}
        group, cost = digest(basis, settings), costs.constrained_fit(count, unknowns, constraints)
        item = Item(velocity, group, settings, dict(chain), cost)
        self._link(chain, "velocity", item, digest(group, chain), _COUPLED_CODE)

        group = digest(
            basis, method.ridge if method.pressure_ridge is None else method.pressure_ridge, method.edge_weight
        )
        cost = costs.constrained_fit(count, unknowns // dimension, boundary_points)
        cost = costs.with_model(cost, model, count, dimension)
        item = Item(by_poisson, group, vars(method), dict(chain), cost)
        # The known terms of the other models are smoothed by the coupled method.
        unused = _COUPLED_CODE if model in ("steady", "taylor") else ()
        self._link(chain, "pressure", item, digest(group, chain), unused)

    def _link(self, chain: dict[str, str], stage: str, item: Item, inputs: str, unused: tuple[str, ...] = ()) -> None:
        chain[stage] = digest(item.step.__name__, code_digest(item.step.__module__, without=unused), inputs)
        self.items[stage].setdefault(chain[stage], item)

    def _facts(self, config: dict[str, Any]) -> FlowFacts:
        if (name := repr(config)) not in self._flows:
            facts = self._flows[name] = FlowFacts.of(config)
            if facts.can_be_checked and type(facts.flow) not in self._checked:
                self._checked.add(type(facts.flow))
                self._warnings |= dict.fromkeys(flow_diagnoses(facts.flow))
        return self._flows[name]


def _built_in_cost(
    name: str, settings: dict[str, Any], sampling: Sampling, count: int, dimension: int, walled: bool
) -> costs.Cost:
    if name == "differences":
        return costs.differences(count, dimension)
    if (
        walled
        and settings["solver"] in ("auto", "bspline")
        and not CoupledSettings(**settings).describe_rbfs
        and (sampling.model == "frames" or dimension == 3)
    ):
        return costs.together(dimension)
    cost = costs.coupled_fit(count, dimension, CoupledSettings(**settings))
    if sampling.model == "tracks":
        return replace(cost, each=cost.each * (1 + sampling.frames / 2))
    return costs.with_model(cost, sampling.model, count, dimension)


def _users_method(name: str, keys: dict[str, Any], count: int) -> tuple[Plugin, costs.Cost]:
    if not keys:
        raise InputError(
            f"{unknown_key('method', name, METHODS)} A method of your own needs a file in conf/method/, with "
            f"'{name}: {{_target_: …}}' and a name of letters, digits and '_'."
        )
    declared: dict[str, Any] = {
        key.strip("_"): math.ceil(number(f"{name}.{key}", keys[key], strict=True)) for key in _DECLARED if key in keys
    }
    arguments = {key: value for key, value in keys.items() if key not in _DECLARED}
    return Plugin.checked(name, arguments, ("sample",)), costs.declared(count, **declared)
