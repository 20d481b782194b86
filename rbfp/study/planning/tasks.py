"""The items of work behind each sweep point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from rbfp.checks import MIN_PARTICLES, number, unknown_key
from rbfp.errors import InputError
from rbfp.flows import File, Flow
from rbfp.geometry.conditions import Conditions
from rbfp.io.digest import code_digest, digest, file_digest
from rbfp.pressure.poisson import require_edge
from rbfp.regression.constrained import problem_size
from rbfp.sampling.camera.images import Sensor
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.sampling.settings import Sampling
from rbfp.settings import CoupledSettings, PoissonSettings
from rbfp.study.flow_loader import make_flow
from rbfp.study.job import STAGES, Step
from rbfp.study.planning import costs
from rbfp.study.planning.flow_check import flow_diagnoses
from rbfp.study.plugins import Plugin
from rbfp.study.schema import BUILT_IN_TARGETS, METHODS, Point, section
from rbfp.study.stages.camera import record
from rbfp.study.stages.cluster import cluster
from rbfp.study.stages.evaluate import evaluate
from rbfp.study.stages.pressure import by_plugin, by_poisson
from rbfp.study.stages.sample import sample
from rbfp.study.stages.velocity import velocity

_SAMPLING_KEYS = [field.name for field in fields(Sampling)]
_POSITION_KEYS = ("particles", "seed", "holdout", "use_boundaries", "gap")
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


@dataclass(frozen=True)
class _FlowFacts:
    identity: str
    files: tuple[str, ...]
    capacity: int | None
    models: tuple[str, ...]
    conditions: Conditions | None  # None until a rule has made the flow's files.


class Tasks:
    """Collects the items of every point. Points that share a stage's inputs share its item.

    `diagnoses` holds those about each kind of flow that the user brought.
    """

    def __init__(self, metrics: Sequence[Plugin] = ()) -> None:
        self.diagnoses: dict[type, list[str]] = {}
        self._metrics = metrics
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
        sampling = sampling.essential()
        if sampling.model not in facts.models:
            raise InputError(
                f"model={sampling.model} needs data that this flow lacks. It has: {', '.join(facts.models)}."
            )

        chain: dict[str, str] = {}
        positions = digest(facts.identity, [getattr(sampling, key) for key in _POSITION_KEYS])
        if sampling.model == "tracks":  # Their positions are measured, and so differ with every setting.
            positions = digest(positions, vars(sampling))
        if sampling.noise_model == "camera":
            count = self._add_camera(chain, flow, sampling, CameraSettings(**section(point, "camera")))
            positions = digest(positions, chain)
        settings = {**vars(sampling), "flow": flow}
        item = Item(sample, positions, settings, dict(chain), costs.sampling(count), facts.files)
        self._link(chain, "sample", item, digest(positions, vars(sampling)))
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

    def _add_camera(
        self, chain: dict[str, str], flow: dict[str, Any], sampling: Sampling, camera: CameraSettings
    ) -> int:
        """Returns the number of vectors in a frame."""
        facts, made = self._facts(flow), make_flow(flow)
        if "frames" not in facts.models or made.dimension() != 2:
            raise InputError("noise_model=camera needs a planar flow that defines velocity(). Choose another flow.")
        shape = Sensor.over(made, sampling.pixels).shape
        if min(shape) < camera.window + 5 * max(camera.step, camera.window // 4):
            raise InputError(
                f"camera.window={camera.window} leaves too few vectors on {shape[0]} × {shape[1]} pixels. "
                "Lower it, or raise pixels."
            )
        images = {key: getattr(sampling, key) for key in ("particles", "pixels", "seed")}
        images["times"] = list(sampling.times.items())
        group = digest(facts.identity, images, camera.of_images)
        cost = costs.camera(images["particles"], sampling.pixels, len(sampling.times), camera.overlap)
        item = Item(record, group, images | {"flow": flow, "camera": vars(camera)}, {}, cost, facts.files)
        self._link(chain, "camera", item, digest(group, camera.window, camera.step))
        return math.prod((count - camera.window) // camera.step + 1 for count in shape)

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
            is_users = isinstance(flow, File) or not type(flow).__module__.startswith("rbfp.")
            is_ready = all(Path(file).is_file() for file in files)
            if is_users and is_ready and type(flow) not in self.diagnoses:
                self.diagnoses[type(flow)] = flow_diagnoses(flow)
            identity = digest(
                config,
                code_digest(*(kind.__module__ for kind in type(flow).__mro__[:-1])),
                [file_digest(path) for path in given],
            )
            self._flows[name] = _FlowFacts(identity, files, capacity, _models(flow), conditions)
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


def _models(flow: Flow) -> tuple[str, ...]:
    """The models for which the flow's class defines what they need."""
    needs = {
        "rans": "reynolds_stress",
        "acceleration": "acceleration",
        "frames": "velocity",
        "tracks": "velocity",
        "taylor": "convection_velocity",
    }
    return ("steady", *(model for model, name in needs.items() if getattr(type(flow), name) is not getattr(Flow, name)))
