"""A first run compiles on several cores: helpers take the default model's kernels from the last to the first.

They only fill the cache, so if they fail, or their list is out of date, the run is merely slower.
`python -m tests.numerics.test_ahead` writes the list again.
"""

import atexit
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

LIST = Path(__file__).with_name("first_kernels.txt")  # a line is: module, kernel and argument types
_MOST_HELPERS = 3
_IN_HELPER = "GWGEN_XR_COMPILING_AHEAD"


@cache
def _lines() -> list[list[str]]:
    return [line.split(" ", 2) for line in LIST.read_text("utf-8").splitlines()]


def listed() -> Iterator[tuple[Any, tuple[Any, ...]]]:
    from numba.core.sigutils import normalize_signature

    for module, name, types in _lines():
        yield getattr(import_module(module), name), tuple(normalize_signature(types)[0])


@cache
def _load_what_is_cached() -> None:
    with suppress(ImportError, AttributeError):  # the list is out of date, or nothing is compiled at all
        for kernel, types in listed():
            if kernel._cache.holds(types):
                kernel.compile(types)


@contextmanager
def loading_meanwhile() -> Iterator[None]:
    """On a later run a thread loads the same kernels, while the caller unpacks its input."""
    (thread := threading.Thread(target=_load_what_is_cached, name="gwgen-xr-kernels")).start()
    try:
        yield
    finally:
        thread.join()


def help_with(function: Any) -> None:
    """Called before a kernel is compiled."""
    if [function.__module__, function.__name__] in (line[:2] for line in _lines()):
        _start_helpers()


@cache
def _start_helpers() -> None:
    if os.environ.get(_IN_HELPER):
        return
    if not Path(sys.executable or "").name.lower().startswith("python"):  # Python inside another program
        return
    from dask.system import CPU_COUNT  # which heeds a container's quota

    paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
    environment = os.environ | {_IN_HELPER: "1", "PYTHONPATH": os.pathsep.join(paths)}
    streams: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    for _ in range(min(CPU_COUNT - 1, _MOST_HELPERS)):
        with suppress(OSError):
            helper = subprocess.Popen([sys.executable, "-P", "-m", __name__], env=environment, **streams)
            atexit.register(helper.wait)
            atexit.register(helper.terminate)


def compile_what_is_left() -> None:
    for kernel, types in list(listed())[::-1]:
        kernel._cache.compile_if_left(types)


if __name__ == "__main__":
    gc.set_threshold(100_000)
    compile_what_is_left()
