"""The finished frames of a series, kept on disk so that an interrupted command can go on."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rbfp.atomic import atomic_path, write_text
from rbfp.case.model import Case
from rbfp.case.outputs import fit_folders
from rbfp.io.digest import code_digest, digest, file_stamps


class Journal:
    """A hidden folder beside the `output`. Its name holds a digest of the case, its files and the code."""

    def __init__(self, case: Case, output: Path) -> None:
        settings = case.model_dump(mode="json", exclude={"output", "picture"})
        identity = digest(
            settings,
            list(map(str, fit_folders(case.output))),
            file_stamps(case.inputs),
            code_digest("rbfp.case.journal", "rbfp.case.run"),
        )
        self.folder = output.with_name(f".{output.name[:150]}.{identity}.unfinished")

    def read(self, name: str) -> Any:
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None

    def write(self, name: str, content: Any) -> None:
        write_text(self.folder / f"{name}.json", json.dumps(content))

    def has(self, index: int) -> bool:
        """A frame that failed does not count: the cause may have passed."""
        return (self.folder / f"{index}.npz").exists()

    def add(self, index: int, source: str, frame: xr.Dataset | str) -> None:
        if isinstance(frame, str):
            self.write(str(index), [source, frame])
            return
        variables = frame.variables
        about = {
            "source": source,
            "frame": frame.attrs,
            "variables": {name: [variable.dims, variable.attrs] for name, variable in variables.items()},
        }
        arrays: dict[str, Any] = {str(name): variable.values for name, variable in variables.items()}
        with atomic_path(self.folder / f"{index}.npz") as temporary:
            np.savez(temporary, about=json.dumps(about), **arrays)

    def frame(self, index: int) -> tuple[str, xr.Dataset | str]:
        """Its source, and its dataset or the reason why it has none."""
        if not self.has(index):
            return tuple(self.read(str(index)))
        with np.load(self.folder / f"{index}.npz") as file:
            about = json.loads(file["about"].item())
            variables = {name: (dims, file[name], attrs) for name, (dims, attrs) in about["variables"].items()}
        return about["source"], xr.Dataset(variables, attrs=about["frame"]).set_coords(
            variables.keys() & {"x", "y", "z"}
        )

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
