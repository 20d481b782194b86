"""What planning needs to know about a flow."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rbfp.errors import InputError
from rbfp.flows import File, Flow
from rbfp.geometry.conditions import Conditions
from rbfp.io.digest import code_digest, digest, file_digest
from rbfp.study.flow_loader import make_flow

# The method that a flow must define for each model.
_NEEDS = {
    "rans": "reynolds_stress",
    "acceleration": "acceleration",
    "frames": "velocity",
    "tracks": "velocity",
    "taylor": "convection_velocity",
}


@dataclass(frozen=True)
class FlowFacts:
    """`identity` changes with the flow's keys, code and files. `conditions` are None until a rule has made those."""

    flow: Flow
    identity: str
    files: tuple[str, ...]
    capacity: int | None
    conditions: Conditions | None

    @classmethod
    def of(cls, config: dict[str, Any]) -> "FlowFacts":
        flow = make_flow(config)
        files = tuple(map(str, flow.inputs()))
        # Snakemake itself tracks the files that its rules make.
        given = [Path(file) for file in files if Path(file).parts[:2] != ("results", "truth")]
        for path in given:
            if not path.is_file():
                keys = (f"flow.{key}" for key, value in config.items() if value and Path(str(value)) == path)
                raise InputError(f"{next(keys, 'flow')}: the file {path} does not exist.")
        try:
            capacity, conditions = flow.capacity(), Conditions.gather(flow.boundaries(), flow.dimension())
        except FileNotFoundError:
            if len(given) == len(files):
                raise
            capacity, conditions = None, None
        code = code_digest(*(kind.__module__ for kind in type(flow).__mro__[:-1]))
        return cls(flow, digest(config, code, [file_digest(path) for path in given]), files, capacity, conditions)

    @property
    def dimension(self) -> int:
        return 3 if self.conditions is None else self.conditions.points.shape[1]

    @property
    def models(self) -> tuple[str, ...]:
        """Those for which the flow defines what they need."""
        return ("steady", *(model for model, name in _NEEDS.items() if self.flow.defines(name)))

    @property
    def can_be_checked(self) -> bool:
        """Whether the user brought this flow, and its files are there."""
        is_users = isinstance(self.flow, File) or not type(self.flow).__module__.startswith("rbfp.")
        return is_users and all(Path(file).is_file() for file in self.files)
