import os
import sys
from pathlib import Path

import pytest

from gwgen_xr.generate import Job


@pytest.fixture
def generated(monkeypatch):
    """The number of cell-days in each chunk that is generated."""
    sizes, chunk = [], Job.chunk

    def counting(job, member, days, region):
        made = chunk(job, member, days, region)
        sizes.append(next(iter(made.values())).size if made else 0)
        return made

    monkeypatch.setattr(Job, "chunk", counting)
    return sizes


@pytest.fixture
def own_jupyter(tmp_path, monkeypatch):
    """Keep the user's settings and kernels out, so that "python3" is this environment's."""
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name.lower()))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
