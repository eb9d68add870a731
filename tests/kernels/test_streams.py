import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rands_fast as rf
from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import DONE, Kernel
from rands_kernels.base.simd import convert, load, store, view
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.streams.block import Block, _draw_four_steps, _set_keys, box_muller, draw_words, new_block
from rands_kernels.streams.philox import LOW, philox
from tests.twins import streams

# Counter, key and output, from the known-answer tests of Random123 (Salmon, Moraes, Dror and Shaw, 2011).
PUBLISHED = [
    ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
    ((LOW, LOW, LOW, LOW), (LOW, LOW), (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
    (
        (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
        (0xA4093822, 0x299F31D0),
        (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
    ),
]


class Buffer(Struct):
    ints: Ints
    reals: Reals


def _philox(a: Buffer, b: Buffer) -> int:
    x = a.ints
    b.ints[0], b.ints[1], b.ints[2], b.ints[3] = philox(x[0], x[1], x[2], x[3], x[4] + (x[5] << 32))
    return DONE


def _elementary(a: Buffer, b: Buffer) -> int:
    store(
        b.reals, 0, convert(box_muller(view(load(a.ints, 0), np.uint32), view(load(a.ints, 8), np.uint32)), np.float64)
    )
    store(b.reals, 32, exp(load(a.reals, 0)))
    return DONE


PHILOX, ELEMENTARY = Kernel(_philox), Kernel(_elementary)


@pytest.mark.parametrize(("counter", "key", "expected"), PUBLISHED)
def test_philox_gives_the_published_vectors(counter, key, expected):
    out = Buffer(ints=4, reals=0)
    PHILOX(Buffer(ints=np.array([*counter, *key]), reals=0), out)
    assert tuple(out.ints & LOW) == expected == tuple(streams.philox(counter, key)[0])


@given(st.integers(0, 2**64 - 1), st.integers(0, 2**32 - 1))
def test_normals_are_box_muller_of_philox(seed, macrorep):
    sample = rf.Normal(np.zeros(5)).sample(52, seed, macrorep)
    np.testing.assert_allclose(sample, streams.normals(seed, macrorep, range(5), 52), atol=2e-6)


def _draw_both_ways(narrow: Block, wide: Block) -> int:
    narrow.count = 12  # too few for the wide way, on any CPU
    draw_words(narrow, 5, False)
    _set_keys(wide.keys, wide.seed)
    _draw_four_steps(wide, 0, 5, False)
    return DONE


def test_wide_registers_draw_the_same_words():
    """Without AVX-512, nothing else reaches that code."""
    narrow, wide = blocks = [new_block(np.zeros(1), np.ones(1)) for _ in range(2)]
    for block in blocks:
        block.seed, block.macrorep, block.place[:16] = 2**40 + 7, 3, np.arange(16) * (2**40 + 2)
    Kernel(_draw_both_ways)(narrow, wide)
    assert wide.words[:16].all()
    np.testing.assert_array_equal(wide.words[:12], narrow.words[:12])


def test_the_extreme_words_give_the_stated_range():
    radial = np.array([0, 1, LOW, LOW - 200] * 4, np.uint32)
    angular = np.repeat(np.array([0, 2**30, 2**31, LOW], np.uint32), 4)
    x, out = np.array([0, -1e-9, -0.3466, -1, -50.5, -699, -800, -np.inf]), Buffer(ints=0, reals=40)
    ELEMENTARY(Buffer(ints=np.concatenate([radial, angular]).view(np.int64), reals=x), out)
    assert np.abs(out.reals[:32]).max() == pytest.approx(math.sqrt(66 * math.log(2)), rel=1e-6)
    np.testing.assert_allclose(out.reals[32:], np.exp(np.maximum(x, -700)), rtol=1e-13)


@pytest.fixture(scope="module")
def z():
    return rf.Normal(np.zeros(40)).sample(250_000, seed=1)


def test_moments(z):
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96), (6, 15, 10170)]:
        assert abs(np.mean(z**power) - mean) < 4 * math.sqrt(variance / z.size)


def test_goodness_of_fit(z):
    assert stats.kstest(z[:4].ravel(), "norm").pvalue > 1e-3
    assert stats.chisquare(np.bincount((stats.norm.cdf(z.ravel()) * 2000).astype(int))).pvalue > 1e-3


def test_tails():
    model, n, beyond = rf.Normal(np.zeros(4)), 200_000_000, np.zeros(4)
    for macrorep in range(n // 1_000_000):
        sample = model.sample(250_000, 2, macrorep)
        far = sample[np.abs(sample) > 4]
        beyond += [(far > 4).sum(), (far < -4).sum(), (far > 5).sum(), (far < -5).sum()]
    expected = n * stats.norm.sf([4, 4, 5, 5])
    assert np.all(np.abs(beyond - expected) < 4 * np.sqrt(expected))


def assert_independent(a, b):
    """Uncorrelated in level and in size, within 4 standard errors."""
    for x, y in [(a, b), (a**2, b**2), (a, b**2)]:
        assert abs(np.corrcoef(x.ravel(), y.ravel())[0, 1]) < 4 / math.sqrt(a.size)


@pytest.mark.parametrize("lag", [1, 2, 3, 4, 8, 32])
def test_independence_across_stages_and_systems(z, lag):
    assert_independent(z[:8, lag:], z[:8, :-lag])
    assert_independent(z[lag:, :50_000], z[:-lag, :50_000])


@pytest.mark.parametrize("varied", ["seed", "high seed", "macrorep"])
def test_independence_across_neighbouring_streams(varied):
    model = rf.Normal(np.zeros(8))
    streams_of = {"seed": lambda n: (n, 0), "high seed": lambda n: (n << 32, 0), "macrorep": lambda n: (0, n)}[varied]
    runs = np.array([model.sample(64, *streams_of(n)) for n in range(1000)])
    assert_independent(runs[1:], runs[:-1])


def test_an_observation_depends_on_its_place_alone():
    np.testing.assert_array_equal(
        rf.Normal(np.zeros(300)).sample(77, 5, 9)[:3, :10], rf.Normal(np.zeros(3)).sample(10, 5, 9)
    )
