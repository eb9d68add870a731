"""AdaptiveEllipse's empirical guarantee, on seeds that its calibration did not use."""

import math

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.constants import adaptive
from rands_fast.reproduce.adaptive_constants import least_eta


def assert_keeps(result, alpha):
    assert result.pcs.value > 1 - alpha - 3 * math.sqrt(alpha * (1 - alpha) / result.macroreps)


@pytest.mark.parametrize("k", [2, 3, 5, 10, 25, 100])
@pytest.mark.parametrize("variances", ["equal", "inc", "dec"])
def test_it_keeps_its_pcs_with_fewer_observations_than_kn(k, variances):
    model = rf.Normal(rf.configs.means("sc", k, 0.3), rf.configs.variances(variances, k, 0.3))
    kn, ours = rf.compare([rf.KN(delta=0.3), rf.AdaptiveEllipse(delta=0.3)], model, 100_000 // k, 77)
    assert_keeps(ours, 0.05)
    assert ours.rep.high < kn.rep.low * (0.75 if k >= 25 and variances == "equal" else 1)


@pytest.mark.parametrize(
    ("k", "alpha", "n0", "delta"), [(2, 0.2, 10, 0.2), (7, 0.015, 10, 0.4), (4, 0.13, 50, 0.1), (50, 0.01, 20, 0.3)]
)
def test_between_the_calibrated_points(k, alpha, n0, delta):
    model = rf.Normal(rf.configs.means("sc", k, delta)[::-1], np.geomspace(0.5, 1.5, k))
    assert_keeps(rf.simulate(rf.AdaptiveEllipse(delta=delta, alpha=alpha, n0=n0), model, 200_000 // k, 78), alpha)


def test_eta_rises_with_k_and_falls_with_alpha():
    table = np.array([[adaptive.eta(k, alpha) for alpha in adaptive.ALPHAS] for k in adaptive.KS])
    assert np.all(np.diff(table, axis=0) > 0)
    assert np.all(np.diff(table, axis=1) < 0)


def test_the_fit_recovers_a_known_curve():
    etas, n = np.linspace(0.7, 2.4, 5), 10**9
    expected = -np.log(0.96 * np.array(adaptive.ALPHAS)) / 2
    np.testing.assert_allclose(least_eta(etas, n * np.exp(-2 * etas), n), expected, atol=2e-3)
