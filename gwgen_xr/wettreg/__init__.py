"""WETTREG: observed episodes of weather, strung together to match a climate model's circulation.

Kreienkamp, Spekat and Enke (2013). The sections and figures cited in this package are that paper's.
"""

from typing import Any

from gwgen_xr.errors import GwgenError
from gwgen_xr.kernels.jit import compiling_alone
from gwgen_xr.read.records import Records, open_records
from gwgen_xr.read.upper_air import Sources
from gwgen_xr.wettreg.fitting import fit_parameters
from gwgen_xr.wettreg.model import Model
from gwgen_xr.wettreg.options import FitOptions

__all__ = ["Model", "fit", "load"]

load = Model.load


def fit(records: Records, reanalysis: Sources | None = None, **options: Any) -> Model:
    """Find the circulation patterns of a region, and cut its records into episodes.

    Parameters
    ----------
    records
        Daily station records or a daily grid, as `open_records` takes them, with its keywords.
    reanalysis
        Daily upper-air fields for the same days: files, patterns or a Dataset.
    period
        First and last year to fit on, such as ``(1991, 2000)``.
    control, scenario
        The runs that will drive the model, if they have fewer fields or a smaller area than the reanalysis.
    fields, field_var, bbox
        The fields to screen, the files' names for them, and the area of the patterns. See docs/wettreg.md.
    """
    checked = FitOptions.checked(options | {"reanalysis": reanalysis}, "wettreg")
    if reanalysis is None:
        raise GwgenError("Give the daily upper-air fields of the records' years with --reanalysis FILE.")
    opened = open_records(records, **checked.for_records())
    with compiling_alone(f"{Model.name} fit"):
        return Model(checked, fit_parameters(opened, checked))
