"""Fill Numba's cache, so that parallel test workers load the kernels instead of each compiling them."""

from typing import get_args

import gwgen_xr
from gwgen_xr.config.settings import Model
from gwgen_xr.synthetic import synthetic_climatology

if __name__ == "__main__":
    for model in get_args(Model):
        gwgen_xr.downscale(synthetic_climatology(2, 2), model=model).compute()
    gwgen_xr.downscale(synthetic_climatology(2, 2), spatial=True).compute()
