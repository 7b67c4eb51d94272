"""The compressors for float32 chunks, read back by zlib, ISA-L and Blosc themselves. Chunks are synthetic."""

import zlib

import numcodecs
import numpy as np
import pytest

from gwgen_xr.io.output.codecs.lz4_frame import blosc_frame
from gwgen_xr.io.output.netcdf_chunks import Deflate
from gwgen_xr.io.output.zarr_chunks import Blosc

SIZE = 61 * 36 * 36


def coast(rng):
    values = rng.normal(10, 8, (61, 36, 36)).astype(np.float32)
    values[:, np.add.outer(np.arange(36), np.arange(36)) > 30] = np.nan
    return values


def runs_of_every_length(rng):
    lengths = rng.permutation(np.arange(1, 800))
    return np.repeat(rng.normal(size=lengths.size).astype(np.float32), lengths)


def skewed_bytes(rng):
    """Counts that fall by the golden ratio would give Huffman codes of more than 15 bits."""
    return rng.geometric(0.382, 4 * SIZE).astype(np.uint8).view(np.float32)


def bytes_that_the_sample_misses(rng):
    words = rng.integers(0, 2**32, SIZE, np.uint32)
    words[::13] = 0
    return words.view(np.float32)


def noise_rich_in_255(rng):
    """The one byte that the flat codes do not copy as it is."""
    content = rng.integers(0, 256, (SIZE, 4), np.uint8)
    content[rng.random(content.shape) < 0.05] = 255
    content[np.arange(SIZE) % 100 < 20] = 0
    return content.view(np.float32)


def land_only(rng):
    """Planes of noise that are too long for one stored block."""
    return rng.normal(10, 8, (366, 20, 20)).astype(np.float32)


CHUNKS = {
    "coast": coast,
    "rain": lambda rng: np.maximum(rng.normal(-1, 3, SIZE + 1), 0).astype(np.float32),
    "one value": lambda rng: np.full(SIZE + 2, np.nan, np.float32),
    "noise": lambda rng: rng.integers(0, 2**32, SIZE + 3, np.uint32).view(np.float32),
    "runs": runs_of_every_length,
    "skewed": skewed_bytes,
    "255": noise_rich_in_255,
    "land": land_only,
    "missed": bytes_that_the_sample_misses,
}


def shuffled(chunk):
    return chunk.reshape(-1, 1).view(np.uint8).T.tobytes()


@pytest.mark.parametrize("kind", CHUNKS)
def test_the_libraries_read_back_every_bit(kind):
    for seed in range(5):
        chunk = CHUNKS[kind](np.random.default_rng(seed))
        stream = Deflate(1).compress(chunk)
        assert zlib.decompress(stream) == shuffled(chunk)
        assert bytes(Deflate(1).expand(stream, chunk.size)) == chunk.tobytes()
        assert numcodecs.Blosc().decode(Blosc("lz4", 5).compress(chunk)) == chunk.tobytes()
        frame = blosc_frame(chunk)
        assert frame is None or numcodecs.Blosc().decode(frame) == chunk.tobytes()


@pytest.mark.parametrize("kind", ["coast", "rain", "land"])
def test_weather_takes_at_most_a_twentieth_more_room_than_with_the_libraries(kind):
    chunk = CHUNKS[kind](np.random.default_rng(0))
    assert len(Deflate(1).compress(chunk)) < 1.05 * len(zlib.compress(shuffled(chunk), 1))
    assert len(Blosc("lz4", 5).compress(chunk)) < 1.05 * len(numcodecs.Blosc("lz4", 5, 1).encode(chunk))


@pytest.mark.parametrize("seed", range(40))
def test_any_shape_and_any_pattern_of_repeats_reads_back(seed):
    """The last block of a frame has any length, and a run may end at any distance from the end."""
    rng = np.random.default_rng(seed)
    cells = int(rng.choice([1, 3, 63, 1296, 32_768, 65_535, 65_536, 70_001]))
    days = -(-int(rng.choice([50_000, 65_536, 65_537, 65_556, 98_304])) // cells)
    lengths = rng.geometric(rng.choice([0.5, 0.1, 0.003]), days * cells)
    lengths = lengths[: np.searchsorted(lengths.cumsum(), days * cells) + 1]
    chunk = np.repeat(rng.normal(size=lengths.size).astype(np.float32), lengths)[: days * cells]
    chunk[chunk.size - rng.integers(80) :] = np.nan
    chunk = chunk.reshape(days, cells)
    chunk[:, rng.random(cells) < rng.choice([0, 0.5, 0.95])] = np.nan
    assert zlib.decompress(Deflate(1).compress(chunk)) == shuffled(chunk)
    assert numcodecs.Blosc().decode(blosc_frame(chunk)) == chunk.tobytes()
