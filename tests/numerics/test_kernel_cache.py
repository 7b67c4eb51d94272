"""Each case imports a small package afresh, as a new process would."""

import importlib
import os
import subprocess
import sys
import threading

import filelock
import numba
import pytest
from numba.core.caching import CacheImpl

from gwgen_xr.core.errors import GwgenWarning
from gwgen_xr.numerics import kernel_cache

HEAD = "from gwgen_xr.numerics.jit import inline, kernel\n"
FILES = {
    "__init__": "",
    "steps": HEAD + "GAIN = 2\n@inline\ndef scaled(x):\n    return GAIN * x + 0\nUNUSED = 1\n",
    "one": HEAD + "from toy import steps\n@kernel\ndef model(x):\n    return steps.scaled(x)\n",
    "other": HEAD + "@kernel\ndef model(x):\n    return -x\n",
    "caller": HEAD + "from toy import one\n@kernel\ndef model(x):\n    return one.model(x) + 1\n",
    "arrays": HEAD
    + "import numpy as np\n@kernel\ndef model(x):\n    return np.sum(np.arange(x)) + len({'a', str(x)})\n",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (folder := tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    kernel_cache._say_that_it_compiles.cache_clear()
    kernel_cache._warn_of_no_cache.cache_clear()
    return folder


def call(name):
    """The model's value at 10, and whether it came from the cache."""
    for module in [module for module in sys.modules if module.partition(".")[0] == "toy"]:
        del sys.modules[module]
    model = importlib.import_module(f"toy.{name}").model
    return model(10), bool(model.stats.cache_hits)


@pytest.mark.parametrize(
    ("old", "new", "after"),
    [
        ("GAIN = 2", "GAIN = 3", (30, False)),
        ("x + 0", "x + 1", (21, False)),
        ("UNUSED = 1", "UNUSED = 2", (20, True)),
        ("@inline", "# A comment.\n@inline", (20, True)),
    ],
)
def test_an_edit_in_another_file_recompiles_only_what_it_reaches(toy, old, new, after):
    assert [call("one"), call("other")] == [(20, False), (-10, False)]
    (toy / "steps.py").write_text(FILES["steps"].replace(old, new))
    assert [call("one"), call("other")] == [after, (-10, True)]
    assert len(list(toy.parent.rglob("*.nbc"))) == 2


def test_a_kernel_from_the_cache_can_be_compiled_into_a_new_one(toy):
    call("one")
    assert call("caller") == (21, False)
    assert sys.modules["toy.one"].model.stats.cache_hits
    assert call("caller") == (21, True)


def test_loading_a_kernel_does_not_import_what_compiled_it(toy):
    """It hashes text too, for which the machine code needs one of Numba's modules."""
    assert call("arrays") == (47, False)
    script = f"import sys; sys.path.append({str(toy.parent)!r}); from toy.arrays import model; "
    script += "print(model(10), len(model.stats.cache_hits), 'numba.np.arraymath' in sys.modules)"
    environment = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["47", "1", "False"], done.stderr


def test_only_a_cold_cache_takes_the_lock_and_says_so(toy, monkeypatch, capsys):
    taken, lock = [], filelock.FileLock
    monkeypatch.setattr(filelock, "FileLock", lambda path, **more: taken.append(path) or lock(path, **more))
    call("one")
    assert len(taken) == 1
    assert capsys.readouterr().err.count("Compiling") == 1
    kernel_cache._say_that_it_compiles.cache_clear()
    assert call("one") == (20, True)
    assert len(taken) == 1
    assert not capsys.readouterr().err


@pytest.fixture
def held(toy, monkeypatch):
    """The kernel of `one`, not yet compiled, whose lock another holds."""
    call("one")
    (file,) = toy.parent.rglob("*.nbc")
    file.unlink()
    monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT_SECONDS", 0.05)
    monkeypatch.setattr(kernel_cache._Turns, "wanted", True)
    holder = filelock.FileLock(file.with_suffix(".lock"), thread_local=False)
    (thread := threading.Thread(target=holder.acquire)).start()
    thread.join()
    yield importlib.reload(sys.modules["toy.one"]).model
    holder.release()


def test_a_holder_that_hangs_is_waited_for_once_and_only_for_its_kernel(held):
    assert call("other") == (-10, False)
    assert kernel_cache._Turns.wanted
    assert call("one") == (20, False)
    assert not kernel_cache._Turns.wanted


def test_a_helper_leaves_a_kernel_that_another_is_at(held):
    held._cache.compile_if_left((numba.int64,))
    held._cache.compile_if_left((numba.float64,))
    assert held.signatures == [(numba.float64,)]


def test_a_damaged_file_is_compiled_again(toy):
    call("one")
    (file,) = toy.parent.rglob("*.nbc")
    content = file.read_bytes()
    file.write_bytes(content[:500] + bytes(500) + content[1000:])
    assert [call("one"), call("one")] == [(20, False), (20, True)]


def test_with_no_folder_to_write_to_it_runs_and_names_the_cure(toy, monkeypatch):
    def refuse(_):
        raise PermissionError

    for locator in CacheImpl._locator_classes:
        monkeypatch.setattr(locator, "ensure_cache_path", refuse)
    with pytest.warns(GwgenWarning, match="NUMBA_CACHE_DIR"):
        assert call("one") == (20, False)
