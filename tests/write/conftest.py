import shutil
import subprocess

import pytest

from tests.write.support import climatology, use_small_tasks


@pytest.fixture(scope="session")
def monthly(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "monthly.nc"
    climatology().to_netcdf(path)
    return path


@pytest.fixture
def small_tasks(monkeypatch):
    use_small_tasks(monkeypatch.setattr)


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 3.5 MB."""
    command = ["mount", "-t", "tmpfs", "-o", "size=3500k", "tmpfs", str(tmp_path)]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield tmp_path
    subprocess.run(["umount", "--lazy", str(tmp_path)], check=True)


@pytest.fixture
def generated_blocks(monkeypatch):
    """Every call of the generator, as (member, days, region)."""
    from gwgen_xr.generate import Job

    calls, chunk = [], Job.chunk
    monkeypatch.setattr(Job, "chunk", lambda job, *where: calls.append(where) or chunk(job, *where))
    return calls
