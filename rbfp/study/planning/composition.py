"""Composing the files in conf/ with Hydra."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from keyword import iskeyword
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.io.project import template_folder
from rbfp.study.schema import Config, with_sections

GROUPS = ("flow", "method", "noise_model")


@dataclass(frozen=True)
class StudyFiles:
    """A folder `conf`, and a `study` in it: the name of a file in conf/study/, or the path of one elsewhere."""

    conf: Path
    study: str

    @property
    def is_elsewhere(self) -> bool:
        return self.study.endswith((".yaml", ".yml"))

    @property
    def name(self) -> str:
        """That of its folder in results/. The study results/vortex/best.yaml is vortex_best."""
        path = Path(self.study).absolute()
        return re.sub(r"[^\w-]", "_", f"{path.parent.name}_{path.stem}") if self.is_elsewhere else self.study

    def options(self, group: str) -> dict[str, Path]:
        """The files of a group. The noise models that come with rbfp are always there."""
        folders = [template_folder() / "conf"] * (group == "noise_model") + [self.conf]
        return {path.stem: path for folder in folders for path in (folder / group).glob("*.yaml")}

    def sections(self, group: str) -> list[str]:
        """Those that the files of a group add to the schema."""
        names = set()
        for path in self.options(group).values():
            # Hydra reports a broken file, if the study uses it.
            with suppress(yaml.YAMLError, AttributeError, UnicodeError):
                keys = yaml.safe_load(path.read_text(encoding="utf-8")).items()
                names |= {str(key) for key, value in keys if isinstance(value, dict)}
        names -= {key.name for key in fields(Config)} | {"hydra"}
        return sorted(name for name in names if name.isidentifier() and not iskeyword(name))

    def composed(self, groups: Mapping[str, str]) -> tuple[DictConfig, dict[str, str]]:
        """The configuration with these choices of the groups, and the file that is chosen in each group."""
        config, choices = self._by_hydra(groups)
        if "noise_model" not in groups and config.noise_model not in ("uniform", choices["noise_model"]):
            config, choices = self._by_hydra({**groups, "noise_model": config.noise_model})  # A file has named it.
        if "noise_model" in groups or choices["noise_model"] != "uniform":
            config.noise_model = choices["noise_model"]
        return config, choices

    def _by_hydra(self, groups: Mapping[str, str]) -> tuple[DictConfig, dict[str, str]]:
        chosen = dict(groups) if self.is_elsewhere else {"study": self.study, **groups}
        for group, option in chosen.items():
            if option not in (options := self.options(group)):
                raise check.unknown_key(group, option, options)
        with explained(f"study {self.study}"), initialize_config_dir(str(self.conf.resolve()), version_base="1.3"):
            self._store()
            words = [f"{group}='{option}'" for group, option in ({"study": "_elsewhere"} | chosen).items()]
            config = compose("config", words, return_hydra_config=True)
        with open_dict(config):
            return config, dict(config.pop("hydra").runtime.choices)

    def _store(self) -> None:
        """Show Hydra what is not in conf/."""
        store = ConfigStore.instance()
        store.store("schema", with_sections(sorted({*self.sections("method"), *self.sections("noise_model")})))
        store.repo.pop("noise_model", None)
        for name, path in self.options("noise_model").items():
            if not path.is_relative_to(self.conf):
                store.store(name, OmegaConf.load(path), "noise_model", "_global_")
        if self.is_elsewhere:
            if not Path(self.study).is_file():
                raise InputError(f"study: the file {self.study} does not exist.")
            store.store("_elsewhere", OmegaConf.load(self.study), "study", "_global_")


@contextmanager
def explained(subject: str) -> Iterator[None]:
    """Turn an error of Hydra's into one line about this subject."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else error
        reason = " ".join(str(cause).split("full_key:")[0].split("Available options")[0].split())
        key = getattr(cause, "full_key", None)
        raise InputError(f"Invalid {subject}{f' (key {key})' if key else ''}: {reason}") from None


def plain(node: Any, resolve: bool = True) -> Any:
    """A node of a configuration as dictionaries and lists."""
    if OmegaConf.is_config(node):
        return OmegaConf.to_container(node, resolve=resolve, throw_on_missing=resolve)
    return node
