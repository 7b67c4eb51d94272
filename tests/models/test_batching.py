"""Batches of cells, and their way back into a block, against NumPy's own indexing."""

import numpy as np
import pytest

from gwgen_xr.models.batching import even_batches, gather, scatter


@pytest.mark.parametrize("seed", range(20))
def test_batches_in_any_order_fill_a_block_and_its_sea(seed):
    rng = np.random.default_rng(seed)
    is_sea = np.repeat(rng.random(100) < rng.choice([0, 0.5, 0.9]), rng.integers(1, 12, 100))
    is_sea[rng.integers(is_sea.size)] = False
    days = rng.random((3, is_sea.size), np.float32)
    land = np.flatnonzero(~is_sea).astype(np.uint32)
    out = np.full_like(days, -1)
    for cells in even_batches(rng.permutation(land) if seed % 2 else land, 64):
        assert cells.size <= 64 and cells.size % 16 == 0
        gather(days, cells, own := np.empty((3, cells.size), np.float32))
        np.testing.assert_array_equal(own, days[:, cells])
        scatter(own, cells, out, is_sea)
    np.testing.assert_array_equal(out, np.where(is_sea, np.nan, days))


def test_no_cells_make_no_batch():
    assert even_batches(np.zeros(0, np.uint32), 64) == []
