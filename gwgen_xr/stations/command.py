"""The steps of a station generator's command: read the request, fit or load, save, generate, write."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import create_model

from gwgen_xr.config.base import Checked
from gwgen_xr.config.request import _RIVALS, FORMAT_VERSION, Writing, _beside
from gwgen_xr.errors import GwgenError
from gwgen_xr.read.records import files_of
from gwgen_xr.stations.model import StationModel, is_saved_model
from gwgen_xr.text import read_toml
from gwgen_xr.write import write
from gwgen_xr.write.folder import is_url, local_path
from gwgen_xr.write.formats import format_of
from gwgen_xr.write.publish import check_target, refuse_inputs

_PATH_KEYS = ("records", "stations", "output", "save_model")


class _Files(Checked):
    format_version: int = FORMAT_VERSION
    records: str | list[str] | None = None
    output: str | None = None
    save_model: str | None = None


def _part(schema: type[Checked], values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in schema.model_fields}


def _request(
    model_type: type[StationModel], flags: dict[str, Any], path_keys: Iterable[str]
) -> dict[str, Any]:
    """Flags beat the config; a flag that is None was not given."""
    given = {key: value for key, value in flags.items() if value is not None}
    if (config := given.pop("config", None)) is None:
        return given
    path = Path(config).expanduser()
    values = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    if (version := values.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise GwgenError(
            f"{path} has format_version {version!r}; this release reads {FORMAT_VERSION}. Upgrade gwgen-xr."
        )
    schemas = (_Files, Writing, model_type.options_type, model_type.generation_type)
    keys: dict[str, Any] = {key: (Any, None) for schema in schemas for key in schema.model_fields}
    create_model("Keys", __base__=Checked, **keys).checked(values, str(path))
    values |= {key: _beside(path.parent, values[key]) for key in values.keys() & {*_PATH_KEYS, *path_keys}}
    for key in given.keys() & _RIVALS:
        values = {name: value for name, value in values.items() if name not in _RIVALS[key]}
    for key in given.keys() & values.keys():
        if isinstance(given[key], dict) and isinstance(values[key], dict):
            given[key] = values[key] | given[key]
    return values | given


def _check_output(output: str, writing: Writing, inputs: list[Path]) -> None:
    format_of(output).check(writing)
    if not is_url(output):
        refuse_inputs(local_path(output), inputs)
        if local_path(output).exists() and not (writing.overwrite or writing.resume):
            raise GwgenError(f"{output} exists. Choose another name, or replace it with --overwrite.")


def steps(
    model_type: type[StationModel],
    fit: Callable[..., StationModel],
    flags: dict[str, Any],
    *,
    path_keys: Iterable[str] = (),
) -> Iterator[str]:
    """Do what the flags ask, and yield what to print as it happens.

    `fit(records, **options)` gets the keys of `model_type.options_type`, and `generate` those of its
    `generation_type`; both get a key that both have. `path_keys` are further options that name input files.
    """
    name, path_keys = model_type.name, tuple(path_keys)
    values = _request(model_type, flags, path_keys)
    files = _Files.checked(_part(_Files, values), name)
    writing = Writing.checked({"progress": True} | _part(Writing, values), name)
    generation = model_type.generation_type.checked(_part(model_type.generation_type, values), name)
    options = _part(model_type.options_type, values)
    records = [files.records] if isinstance(files.records, str) else files.records
    if not records:
        raise GwgenError(f"Give daily records or a saved model: gwgen-xr {name} RECORDS -o out.nc")
    if not (files.output or files.save_model):
        raise GwgenError("Nothing to write. Give -o OUT for weather, --save-model FILE.nc, or both.")

    saved = len(records) == 1 and is_saved_model(records[0])
    inputs = [Path(records[0]).expanduser()] if saved else files_of(records)
    for key in ("config", "stations", *path_keys):
        named = values.get(key) or flags.get(key) or []
        inputs += [
            Path(str(path)).expanduser() for path in (named if isinstance(named, list | tuple) else [named])
        ]
    if files.output:
        _check_output(files.output, writing, inputs)
    if files.save_model:
        target = check_target(files.save_model, overwrite=writing.overwrite, inputs=inputs)
        if (
            files.output
            and not is_url(files.output)
            and target.resolve().is_relative_to(local_path(files.output))
        ):
            raise GwgenError(f"--save-model and -o both name {files.output}. Give each a name of its own.")

    if saved:
        model = model_type.load(records[0])
        _refuse_refitting(model, options, records[0])
    else:
        model = fit(records, **options)
    yield repr(model)
    daily = model.daily_dataset(generation, remember=True) if files.output else None
    if files.save_model:
        model.save(files.save_model, overwrite=writing.overwrite)
        yield f"Saved the model as {files.save_model}"
    if files.output and daily is not None:
        yield str(
            write(daily, files.output, **{key: getattr(writing, key) for key in writing.model_fields_set})
        )


def _refuse_refitting(model: StationModel, options: dict[str, Any], path: str) -> None:
    asked = model.options_type.checked(model.options.model_dump() | options, model.name)
    for key in options.keys() - model.generation_type.model_fields.keys():
        if getattr(asked, key) != getattr(model.options, key):
            raise GwgenError(
                f"--{key.replace('_', '-')} is for fitting, and {path} is already fitted. "
                "Leave it out, or give the records."
            )
