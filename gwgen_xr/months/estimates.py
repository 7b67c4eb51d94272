"""Monthly values that the input lacks, estimated from those that it has."""

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.kernels import maths
from gwgen_xr.kernels.maths import Floats


def wet_days(values: dict[str, Floats], month_lengths: NDArray[np.int64], threshold: float) -> Floats:
    """A power law of the total."""
    return maths.exp_of(0.5 * maths.log_of(values["pr"].astype(np.float64)) + 0.3).astype(np.float32)


def cloud_from_sunshine(sun: Floats) -> Floats:
    return np.float32(100) - sun
