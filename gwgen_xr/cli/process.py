"""A quick start for a process that is only there for the command. A caller's own process is left alone."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# pandas, xarray and Dask import these if they are installed, for kinds of arrays and for displays that no
# command has. Together they take longer than pandas and xarray themselves.
EXTRAS = ("jinja2", "pint", "pyarrow", "scipy")

_is_ours = False


def take_over() -> None:
    global _is_ours
    _is_ours = True
    gc.set_threshold(100_000)  # hunting cycles among the imports would slow the start and the exit
    atexit.register(gc.freeze)
    sys.setswitchinterval(2e-4)  # a thread back from a kernel would wait 5 ms for its turn


@contextmanager
def _as_if_not_installed(names: tuple[str, ...]) -> Iterator[None]:
    absent = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


def import_libraries() -> None:
    """Those that every command needs. Code that has a use for one of `EXTRAS` can still import it later."""
    if not _is_ours:
        return
    gc.disable()
    with _as_if_not_installed(EXTRAS):
        import dask.array  # noqa: F401
        import xarray

        xarray.Variable((), 0).to_numpy()  # which is when it looks for Pint, once
    gc.freeze()
    gc.enable()
