"""A whole run, from keywords and a TOML config."""

import os
from pathlib import Path
from typing import Any

from pydantic import field_validator

from gwgen_xr.config.compute import Compute
from gwgen_xr.config.output import Output
from gwgen_xr.config.settings import Settings
from gwgen_xr.errors import GwgenError
from gwgen_xr.text import read_toml

FORMAT_VERSION = 1

_PATH_KEYS = ("inputs", "output", "parameters", "scenario")
_MERGED_TABLES = ("var", "units", "storage_options")
# A keyword displaces the config's other answers to the same question.
_RIVALS = {
    "overwrite": ("resume",),
    "resume": ("overwrite",),
    "scheduler": ("workers", "cluster"),
    "workers": ("scheduler",),
    "cluster": ("scheduler",),
}


class Writing(Output, Compute):
    """The keywords of `write`."""


class Request(Writing, Settings):
    """The keywords of `run`, which are also the keys of a config."""

    format_version: int = FORMAT_VERSION
    inputs: Any = None  # what `open_monthly` takes
    output: str | None = None
    dry_run: bool = False

    @field_validator("output", mode="before")
    @classmethod
    def _path_as_text(cls, output: Any) -> Any:
        return os.fspath(output) if isinstance(output, os.PathLike) else output

    @property
    def settings(self) -> Settings:
        given = self.model_fields_set & set(Settings.model_fields) - {"chunks"}  # here, those on disk
        return Settings.checked({key: getattr(self, key) for key in given}, "run")

    @property
    def writing(self) -> Writing:
        return Writing.checked({key: getattr(self, key) for key in Writing.model_fields}, "run")


def _beside(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if isinstance(value, str) and "://" not in value:
        return str(folder / Path(value).expanduser())
    return value


def read_config(path: Path) -> dict[str, Any]:
    """The checked keys of a config, with its paths taken from the config's own folder."""
    values = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    version = values.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise GwgenError(
            f"{path} has format_version {version!r}; this release reads {FORMAT_VERSION}. Upgrade gwgen-xr."
        )
    for key in values.keys() & _PATH_KEYS:
        values[key] = _beside(path.parent, values[key])
    if isinstance(values.get("scheduler"), str) and values["scheduler"].endswith(".json"):
        values["scheduler"] = _beside(path.parent, values["scheduler"])
    if isinstance(cluster := values.get("cluster"), dict):
        for key in cluster.keys() & {"log_directory", "log-directory"}:
            cluster[key] = _beside(path.parent, cluster[key])
    inputs = values.get("inputs", [])
    if not all(isinstance(name, str) for name in (inputs if isinstance(inputs, list) else [inputs])):
        raise GwgenError(f'{path}: inputs must be a path or a list of paths, such as ["cru/*.nc"].')
    Request.checked(values, str(path))
    return values


def load_request(config: str | os.PathLike[str] | None = None, **keywords: Any) -> Request:
    """Keywords beat the config; a keyword that is None was not given."""
    given = {key: value for key, value in keywords.items() if value is not None}
    values = read_config(Path(config).expanduser()) if config else {}
    for key in given.keys() & _RIVALS:
        if given[key]:
            values = {name: value for name, value in values.items() if name not in _RIVALS[key]}
    if (cluster := values.get("cluster")) is not None:
        kind = cluster if isinstance(cluster, str) else cluster["kind"]
        if given.get("cluster") == kind:
            del given["cluster"]
        elif "workers" in given and kind != "local":
            del values["cluster"]
    if given.get("cluster", "local") != "local":
        values.pop("workers", None)
    for key in given.keys() & values.keys() & set(_MERGED_TABLES):
        if isinstance(given[key], dict):
            given[key] = values[key] | given[key]
    return Request.checked(values | given, "run")
