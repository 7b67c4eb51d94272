"""The steps of a station generator's command: read the request, fit or load, save, generate, write."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gwgen_xr.core.checked import Checked
from gwgen_xr.core.errors import GwgenError, already_exists
from gwgen_xr.core.steps import DAY
from gwgen_xr.io.daily.sources import files_of
from gwgen_xr.io.output.folder import is_url, local_path
from gwgen_xr.io.output.protect import refuse_clashes, refuse_inputs
from gwgen_xr.io.output.publish import check_target
from gwgen_xr.io.profiles.choice import ProfileFormat, format_for
from gwgen_xr.options.declare import declarations
from gwgen_xr.options.file import load_config
from gwgen_xr.options.request import Writing
from gwgen_xr.options.stations import StationFiles
from gwgen_xr.pipeline.write import write
from gwgen_xr.stations.model import StationModel, files_read, is_saved_model


class Extra(Checked):
    """A generator's outputs besides the weather and the model. Each field is a path, and a flag."""

    def files(self) -> dict[str, Path]:
        """Each file that it would write, by the flag that asks for it."""
        return {}

    def check(self, overwrite: bool, inputs: list[Path]) -> None:
        """Refuse now what `write` would refuse after the work."""

    def write(self, model: Any, generation: Any, overwrite: bool) -> Iterator[str]:
        """Write what was asked for, and yield what to print."""
        yield from ()


class _Files(StationFiles):
    def check(self, writing: Writing, inputs: list[Path]) -> None:
        if self.output:
            (chosen := format_for(self.output, writing.for_model)).check(writing)
            if isinstance(chosen, ProfileFormat) and DAY not in chosen.profile.steps:
                raise GwgenError(
                    f"{chosen.name} reads steps shorter than a day, and this generator makes days. "
                    "Write them with --variables all -o days.nc, and then run "
                    f"gwgen-xr disaggregate days.nc --for {writing.for_model} -o {self.output}"
                )
        output = local_path(self.output) if self.output and not is_url(self.output) else None
        if self.output and output:
            refuse_inputs(Path(self.output).expanduser(), inputs)
            if output.exists() and not (writing.overwrite or writing.resume):
                raise already_exists(self.output)
        if self.save_model:
            check_target(self.save_model, overwrite=writing.overwrite, inputs=inputs)


def steps(
    model_type: type[StationModel],
    fit: Callable[..., StationModel],
    flags: dict[str, Any],
    extra: type[Extra] = Extra,
) -> Iterator[str]:
    """Do what the flags ask, and yield what to print as it happens.

    `fit(records, **options)` gets the keys of `model_type.options_type`, and `generate` those of its
    `generation_type`; both get a key that both have.
    """
    config, generator = flags.get("config"), declarations(model_type.options_type, model_type.generation_type)
    declared = declarations(_Files, extra, Writing) | generator
    del declared["dry_run"]  # the fit and the other outputs know no dry run
    values = load_config(config, flags | {"config": None}, declared)
    name, values = model_type.name, {"progress": True} | values
    source = f"{config}, with the flags" if config else name

    def given(schema: type[Checked]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key in schema.model_fields}

    files, others = _Files.checked(given(_Files), source), extra.checked(given(extra), source)
    writing, options = Writing.checked(given(Writing), source), given(model_type.options_type)
    generation = model_type.generation_type.checked(given(model_type.generation_type), source)
    needs = format_for(files.output, writing.for_model).needs if files.output else ()
    if generation.variables:
        generation = generation.model_copy(update={"variables": (*generation.variables, *needs)})
    records = _listed(files.records)
    if not records:
        raise GwgenError(f"Give daily records or a saved model: gwgen-xr {name} RECORDS -o out.nc")
    if not (files.output or files.save_model or given(extra)):
        raise GwgenError("Nothing to write. Give -o OUT for weather, --save-model FILE.nc, or both.")

    saved = len(records) == 1 and is_saved_model(records[0])
    read = [values.get(key) for key, option in generator.items() if option.path]
    inputs = list(map(Path, files_read(config, read, records if saved else files_of(records))))
    written = others.files()
    refuse_clashes({"-o": files.output, "--save-model": files.save_model, **written})
    files.check(writing, inputs)
    others.check(writing.overwrite, inputs)

    if saved:
        model = model_type.load(records[0])
        _refuse_refitting(model, options, records[0])
    else:
        if set(needs) - {"pr"} and "variables" in model_type.options_type.model_fields:
            options["variables"] = generation.variables or ("pr", "tasmin", "tasmax")
        model = fit(records, **options)
    yield repr(model)
    daily = model.daily_dataset(generation, remember=True) if files.output else None
    if files.save_model:
        model.save(files.save_model, overwrite=writing.overwrite)
        yield f"Saved the model as {files.save_model}"
    if files.output and daily is not None:
        yield str(write(daily, files.output, **given(Writing)))
        if "comment" in daily.attrs:
            yield daily.attrs["comment"]
    yield from others.write(model, generation, writing.overwrite)


def _listed(paths: Any) -> list[Any]:
    return [str(path) for path in (paths if isinstance(paths, list | tuple) else [paths]) if path]


def _refuse_refitting(model: StationModel, options: dict[str, Any], path: str) -> None:
    asked = model.options_type.checked(model.options.model_dump() | options, model.name)
    for key in options.keys() - model.generation_type.model_fields.keys():
        if getattr(asked, key) != getattr(model.options, key):
            raise GwgenError(
                f"--{key.replace('_', '-')} is for fitting, and {path} is already fitted. "
                "Leave it out, or give the records."
            )
