"""Daily weather from monthly climate.

The public names load on first use, so that `gwgen-xr --help` need not import the scientific stack.
For the same reason `Dataset.gwgen` is registered when xarray is imported, be that before or after.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from gwgen_xr.after_import import after_import
from gwgen_xr.errors import GwgenError
from gwgen_xr.version import __version__

if TYPE_CHECKING:
    from gwgen_xr import multisite as multisite
    from gwgen_xr import weagets as weagets
    from gwgen_xr import wettreg as wettreg
    from gwgen_xr.downscale import downscale as downscale
    from gwgen_xr.evaluate import evaluate as evaluate
    from gwgen_xr.fit import fit as fit
    from gwgen_xr.inspection import inspect as inspect
    from gwgen_xr.read.monthly import open_monthly as open_monthly
    from gwgen_xr.read.records import open_records as open_records
    from gwgen_xr.run import run as run
    from gwgen_xr.verify import verify as verify
    from gwgen_xr.write import write as write
    from gwgen_xr.write.reopen import open_daily as open_daily

_HOMES = {
    "open_monthly": "gwgen_xr.read.monthly",
    "open_records": "gwgen_xr.read.records",
    "downscale": "gwgen_xr.downscale",
    "write": "gwgen_xr.write",
    "verify": "gwgen_xr.verify",
    "fit": "gwgen_xr.fit",
    "evaluate": "gwgen_xr.evaluate",
    "run": "gwgen_xr.run",
    "open_daily": "gwgen_xr.write.reopen",
    "inspect": "gwgen_xr.inspection",
}
_GENERATORS = ("weagets", "multisite", "wettreg")

__all__ = ["GwgenError", "__version__"]
__all__ += [*_HOMES, *_GENERATORS]


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name in _GENERATORS:
            return import_module(f"gwgen_xr.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'gwgen_xr' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the submodule `write` must not hide the function `write`.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted(__all__)


sys.modules[__name__].__class__ = _Package
after_import("xarray", lambda: import_module("gwgen_xr.accessor"))
