"""Compiled kernels on disk, in the folder that Numba chooses.

Numba's own cache misses a change in another file, and its index is unsafe for several processes. Here a file
is named by all that went into it and appears whole, so a reader needs neither an index nor a lock.
"""

import hashlib
import multiprocessing
import pickle
import secrets
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from gwgen_xr.core.errors import GwgenWarning
from gwgen_xr.numerics import ahead
from gwgen_xr.numerics.kernel_digest import digest_of

_LONGEST_WAIT_SECONDS = 120  # for another process's kernel; then this one compiles its own
_CHECK_BYTES = 32


def _hashed(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def _is_needed(environment: Any) -> bool:
    """Each function that a kernel calls has one, and loading it imports its module: SciPy, for `np.sum`.

    Machine code reads only its constants, and the secret that Numba's module for hashes sets up.
    """
    return bool(environment.consts) or environment.globals["__name__"].endswith("hashing")


@cache
def _say_that_it_compiles() -> None:
    with suppress(OSError):
        message = "Compiling what this run needs. That can take a minute, but only the first time."
        print(message, file=sys.stderr, flush=True)


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "There is no folder to keep the compiled model in, so each run compiles it again, which can take "
        "a minute. Set NUMBA_CACHE_DIR to a folder that you can write to.",
        GwgenWarning,
        stacklevel=1,
    )


class _Turns:
    """Of the processes that want a kernel, one compiles it and the others load its work, to save time.

    Its lock is taken before those of the kernels that it calls, so no two can wait for each other.
    """

    wanted = True  # not once a lock has failed

    @classmethod
    @contextmanager
    def take(cls, path: Path) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                if cls.wanted:
                    stack.enter_context(cls._lock(path, _LONGEST_WAIT_SECONDS))
            except (OSError, RuntimeError):  # no locks on that file system, or the holder hangs
                cls.wanted = False
            yield

    @classmethod
    def is_free(cls, path: Path) -> bool:
        with suppress(OSError, RuntimeError), cls._lock(path, 0):
            return True
        return False

    @staticmethod
    def _lock(path: Path, seconds: float) -> Any:
        from filelock import FileLock

        return FileLock(path.with_suffix(".lock"), timeout=seconds)


class KernelCache(NullCache):
    def __init__(self, kernel: Any) -> None:
        self._kernel, self._compile = kernel, kernel.compile

    def install(self) -> None:
        self._kernel._cache, self._kernel.compile = self, self._compile_in_turn

    @cached_property
    def _numba(self) -> Any:
        """What finds a folder and serialises machine code. None if no folder can be written to."""
        try:
            return CompileResultCacheImpl(self._kernel.py_func)
        except RuntimeError:
            _warn_of_no_cache()
            return None

    @cached_property
    def _stems(self) -> tuple[str, str]:
        """How the files of this kernel begin: in any version of it, and in this one."""
        function, checks = self._kernel.py_func, vars(numba.config)["BOUNDSCHECK"]
        tools = _hashed(sys.version_info[:2], numba.__version__, np.__version__, checks)
        stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{tools}-"
        return stem, f"{stem}{digest_of(self._kernel)}-"

    def _path(self, signature: Any) -> Path:
        variant = _hashed(tuple(signature), self._kernel.targetctx.codegen().magic_tuple())
        return Path(self._numba.locator.get_cache_path(), f"{self._stems[1]}{variant}.nbc")

    def holds(self, signature: Any) -> bool:
        return bool(self._numba) and self._path(signature).exists()

    def compile_if_left(self, signature: Any) -> None:
        """For a helper: unless it is there already, or another process is at it."""
        if not (path := self._path(signature)).exists() and _Turns.is_free(path):
            self._compile_in_turn(signature)

    def _compile_in_turn(self, signature: Any) -> Any:
        with global_compiler_lock:  # always before the lock on the folder
            arguments = tuple(normalize_signature(signature)[0])
            if arguments in self._kernel.overloads or not self._numba or self._path(arguments).exists():
                return self._compile(arguments)
            if multiprocessing.parent_process() is None:  # of many workers, only one that compiles says so
                _say_that_it_compiles()
                ahead.help_with(self._kernel.py_func)
            with _Turns.take(self._path(arguments)):
                return self._compile(arguments)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if not self._numba:
            return None
        with suppress(OSError):
            content = self._path(sig).read_bytes()
            if hashlib.sha256(content[_CHECK_BYTES:]).digest() == content[:_CHECK_BYTES]:
                rtsys.initialize(target_context)  # Numba's own cache also imports the whole compiler
                stored, payload = pickle.loads(content[_CHECK_BYTES:])
                if stored == tuple(sig):
                    return self._rebuilt(target_context, *payload)
        _say_that_it_compiles()
        return None

    def _rebuilt(self, target_context: Any, library: Any, description: Any, *rest: Any) -> Any:
        """Beside the machine code lies LLVM's, which is slow to parse and serves only to compile a caller.

        Numba reads it at once for the names that it defines, so it gets a module with just those.
        """
        if not hasattr(rtsys.library, "_get_module_for_linking"):  # a Numba that links in another way
            return self._numba.rebuild(target_context, (library, description, *rest))
        name, kind, (machine_code, bitcode) = library
        entries = description.llvm_func_name, description.llvm_cpython_wrapper_name
        names = llvm.parse_assembly("\n".join(f'@"{entry}" = global i8 0' for entry in entries))
        library = name, kind, (machine_code, names.as_bitcode())
        compiled = self._numba.rebuild(target_context, (library, description, *rest))
        compiled.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
        return compiled

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not self._numba or not self._numba.check_cachable(cres):
            return
        *payload, environments = self._numba.reduce(cres)
        payload.append(tuple(filter(_is_needed, environments)))
        path, content = self._path(sig), dumps((tuple(sig), payload))
        draft = path.with_suffix(f".{secrets.token_hex(4)}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        except OSError:
            with suppress(OSError):
                draft.unlink()
            if not path.exists():
                _warn_of_no_cache()
        for other in path.parent.glob(f"{self._stems[0]}*"):
            if not other.name.startswith(self._stems[1]):
                with suppress(OSError):
                    other.unlink()
