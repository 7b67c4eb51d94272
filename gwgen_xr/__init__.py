"""Daily weather from monthly climate. The public names, listed in `__init__.pyi`, load on first use."""

import lazy_loader

from gwgen_xr.core import errors as errors
from gwgen_xr.core.command import is_the_command as _is_the_command
from gwgen_xr.core.version import __version__ as __version__

if not _is_the_command():  # which imports xarray in its own time, and for --help not at all
    from gwgen_xr.notebook import accessor as accessor  # registers `Dataset.gwgen`

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__path__.append(f"{__path__[0]}/aliases")
