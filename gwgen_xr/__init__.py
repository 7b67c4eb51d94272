"""Daily weather from monthly climate.

The public names load on first use, so that `gwgen-xr --help` need not import the scientific stack.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from gwgen_xr.errors import GwgenError
from gwgen_xr.version import __version__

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
