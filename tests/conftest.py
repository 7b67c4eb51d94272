import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real observations."""
    folder = os.environ.get("GWGEN_XR_DATA")
    if not folder:
        pytest.skip("needs real data: set GWGEN_XR_DATA to its folder")
    return Path(folder).resolve()
