import math

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.models.winners import win_probabilities
from tests.suite import assert_agrees_with_twin, hospital
from tests.twins import streams

MEANS, VARIANCES = np.array([0.5, 0, -1]), np.array([1, 4, 0.25])
COVARIANCE = np.array([[1, 0.6, -0.2], [0.6, 2, 0.3], [-0.2, 0.3, 0.5]])
TABLE = np.random.default_rng(1).gamma(2, size=(30, 3)) @ np.triu(np.ones((3, 3)))
MODELS = [
    rf.Normal(MEANS, VARIANCES),
    rf.Normal(MEANS, VARIANCES, correlation=0.7),
    rf.Normal(MEANS, VARIANCES, correlation=-0.5),
    rf.Normal(MEANS, covariance=COVARIANCE),
    rf.Exponential(MEANS, VARIANCES, skew=["left", "right", "right"], crn=True),
    rf.Gamma(MEANS, VARIANCES, shape=[0.5, 2, 9], crn=0.5),
    rf.Lognormal(MEANS, VARIANCES, shape=[0.2, 0.5, 0.4], skew="left"),
    rf.StudentT(MEANS, VARIANCES, df=[9, 12, 30]),
    rf.Uniform(MEANS, VARIANCES, crn=0.3),
    rf.ContaminatedNormal(MEANS, VARIANCES, shift=[0, 2, -2], skew=["right", "right", "left"]),
    rf.Distribution([stats.weibull_min(1.5), stats.poisson(3), stats.triang(0.2)], crn=True),
    rf.Distribution(stats.binom(5, 0.2), MEANS, VARIANCES, skew="left"),
    rf.AR1(MEANS, VARIANCES, phi=[0.8, -0.5, 0], crn=0.6),
    rf.MM1([2, 1.6, 4]),
    rf.BatchMeans(rf.MM1([2, 1.6, 4]), 5),
    rf.BatchMeans(rf.BatchMeans(rf.AR1(MEANS, VARIANCES, phi=0.7), 3), 2),
    rf.BatchMeans(rf.Exponential(MEANS, VARIANCES, crn=0.5), 11),
    rf.Inventory([(20, 40), (1, 2), (-10, 100)]),
    rf.Bernoulli([0.8, 0.5, 0.1]),
    rf.Bernoulli([0.8, 0.5, 0.1], crn=True),
    rf.Multinomial([0.5, 0.3, 0.2]),
    rf.Empirical({"a": [1, 2, 7], "b": [2, 4], "c": [0, 0, 0, 1]}),
    rf.Empirical(TABLE, crn=True),
]
every_model = pytest.mark.parametrize("model", MODELS, ids=[model.name for model in MODELS])


def assert_mean(replicates, expected):
    """Over independent macro-replications, within 4.5 standard errors."""
    assert np.all(np.abs(replicates.mean(axis=0) - expected) <= 4.5 * stats.sem(replicates, axis=0) + 1e-5)


@every_model
def test_samples_have_the_stated_true_values(model):
    z = np.array([model.sample(2000, 1, m) for m in range(150)])
    z = (z - model.means[:, None]) / np.sqrt(model.variances[:, None])
    assert_mean(z.mean(axis=2), 0)
    assert_mean((z**2).mean(axis=2), 1)
    assert_mean(2000 * z.mean(axis=2) ** 2, model.asymptotic_variances / model.variances)
    if not np.isnan(model.skewness).any():
        assert_mean((z**3).mean(axis=2), model.skewness)
    assert_mean(z @ z.transpose(0, 2, 1) / 2000, model.correlations())


@pytest.mark.parametrize("model", [m for m in MODELS if not m._iid], ids=lambda model: model.name)
def test_steady_state_from_the_first_observation(model):
    first = np.array([model.sample(1, 2, m)[:, 0] for m in range(3000)])
    assert_mean(first, model.means)
    assert_mean((first - model.means) ** 2, model.variances)


@every_model
def test_the_engine_sees_what_sample_gives(model):
    delta = math.sqrt(model.variances.max()) / 3
    assert_agrees_with_twin(rf.KN(delta=delta, n0=10), model, 4)
    assert_agrees_with_twin(rf.MinimumSwitching(delta=delta, n0=10), model, 4)


STREAM = 3, 5


def test_gaussian_models_against_their_twins():
    z, sd = rf.Normal(np.zeros(3)).sample(40, *STREAM), np.sqrt(VARIANCES)[:, None]
    common = streams.normals(*STREAM, [streams.COMMON], 40)
    y = z.copy()
    for j in range(1, 40):
        y[:, j] = 0.6 * y[:, j - 1] + 0.8 * z[:, j]
    for model, noise in [
        (rf.Normal(MEANS, VARIANCES, correlation=0.36), sd * (0.8 * z + 0.6 * common)),
        (rf.Normal(MEANS, covariance=COVARIANCE), np.linalg.cholesky(COVARIANCE) @ z),
        (rf.AR1(MEANS, VARIANCES, phi=0.6), sd * y),
        (rf.Exponential(MEANS, VARIANCES, skew="left"), sd * (1 - stats.expon.ppf(stats.norm.cdf(-z)))),
        (rf.Distribution(stats.poisson(4), MEANS, VARIANCES), sd * (stats.poisson(4).ppf(stats.norm.cdf(z)) - 4) / 2),
    ]:
        np.testing.assert_allclose(model.sample(40, *STREAM), MEANS[:, None] + noise, atol=3e-6)


def test_discrete_models_against_their_twins():
    u, shared = streams.uniforms(*STREAM, range(3), 40), streams.uniforms(*STREAM, [streams.COMMON], 40)[0]
    p = np.array([0.5, 0.3, 0.2])
    for model, expected in [
        (rf.Bernoulli(p), u <= p[:, None]),
        (rf.Multinomial(p), np.searchsorted(p.cumsum(), shared) == np.arange(3)[:, None]),
        (rf.Empirical(TABLE), np.take_along_axis(TABLE.T, (30 * u).astype(int), axis=1)),
        (rf.Empirical(TABLE, crn=True), TABLE[(30 * shared).astype(int)].T),
    ]:
        np.testing.assert_array_equal(model.sample(40, *STREAM), expected)


def test_the_queue_against_its_twin():
    mu = np.array([2, 1.25])
    service, gaps = (streams.exponentials(*STREAM, range(2), 40, channel) for channel in (0, 1))
    words = streams.words_at(*STREAM, streams.START, np.arange(2), 0)
    waits = [np.maximum(0, np.log(1 / mu / streams.fine_uniform(words[:, 0], words[:, 1]))) / (mu - 1)]
    for j in range(39):
        waits.append(np.maximum(0, waits[-1] + service[:, j] / mu - gaps[:, j]))
    np.testing.assert_allclose(rf.MM1(mu).sample(40, *STREAM), np.transpose(waits), atol=2e-5)


@pytest.mark.parametrize("crn", [False, True])
def test_the_inventory_against_its_twin(crn):
    model = rf.Inventory(crn=crn)
    s, S = np.array(model.policies).T[:, :, None]
    position, cost = S + np.zeros((5, 40)), 0
    for month in range(30):
        cost, position = cost + (position < s) * (32 + 3 * (S - position)), np.where(position < s, S, position)
        position = position - stats.poisson(25).ppf(
            streams.uniforms(*STREAM, [streams.COMMON] if crn else range(5), 40, month)
        )
        cost = cost + np.where(position > 0, position, -5 * position)
    np.testing.assert_array_equal(model.sample(40, *STREAM), cost / 30)


@pytest.mark.parametrize("size", [1, 3, 8, 700])
def test_batch_means_against_their_twin(size):
    inner = rf.AR1(MEANS, phi=0.5)
    expected = inner.sample(21 * size, *STREAM).reshape(3, 21, size).mean(axis=2)
    np.testing.assert_allclose(rf.BatchMeans(inner, size).sample(21, *STREAM), expected, atol=1e-12)


def test_random_instances_against_their_twin():
    model = rf.RandomInstances(4, stats.norm(1, 2), "uniform(1, 2)", lead=5, minimize=True)
    z = [streams.normals(*STREAM, [0], 4, streams.INSTANCE + n)[0] for n in (0, 1)]
    means, variances = 1 + 2 * z[0], 1 + 2 * stats.norm.cdf(z[1])
    means[means.argmin()] = min(means.min(), np.sort(means)[1] - 5)
    np.testing.assert_allclose(model.instance(*STREAM), [means, variances], atol=1e-5)
    noise = rf.Normal(np.zeros(4)).sample(16, *STREAM)
    np.testing.assert_allclose(
        model.sample(16, *STREAM), means[:, None] + np.sqrt(variances)[:, None] * noise, atol=1e-5
    )
    np.testing.assert_allclose(rf.BatchMeans(model, 4).instance(*STREAM), [means, variances / 4], atol=1e-5)


def test_random_instances_are_judged_by_their_own_means():
    model = rf.RandomInstances(5, "norm(0, 0.3)")
    result = rf.simulate(rf.EqualAllocation(budget=50), model, 200, 1, keep=True)
    means = np.array([model.instance(1, m)[0] for m in range(200)])
    gaps = means.max(axis=1) - means[np.arange(200), result.selected]
    assert (result.pcs.value, result.eoc.value) == pytest.approx((np.mean(gaps == 0), gaps.mean()))


@pytest.mark.parametrize(
    "distribution", [stats.gamma(0.05), stats.lognorm(2), stats.t(2.5), stats.beta(0.5, 3), stats.laplace()]
)
def test_the_stated_table_error_holds(distribution):
    model, z = rf.Distribution(distribution, [0, 0], 1), rf.Normal([0, 0]).sample(20_000, 1)
    exact = (distribution.ppf(stats.norm.cdf(z)) - distribution.mean()) / distribution.std()
    assert (
        np.max(np.abs(model.sample(20_000, 1) - exact) / np.maximum(1, np.abs(exact)))
        <= 1.2 * model.table_error + 1e-10
        < 2e-7
    )


def test_whole_numbers_stay_whole():
    sample = rf.Distribution(["poisson(3.3)", "poisson(2.9)"]).sample(500, 1)
    np.testing.assert_array_equal(sample, sample.round())


def test_the_handbooks_inventory_costs():
    assert rf.Inventory().means.round(3).tolist() == [114.176, 112.742, 130.550, 130.699, 147.382]
    grid = rf.Inventory("grid")
    assert (grid.k, grid.minimize) == (4950, True)
    assert grid.means[grid.policies.index((20, 80))] == pytest.approx(112.742, abs=5e-4)


@pytest.mark.parametrize(
    "procedure",
    [rf.KN(delta=0.2, n0=5), rf.EqualAllocation(budget=12), rf.BEM(theta=3), rf.OCBA(budget=24, n0=3)],
    ids=lambda p: p.name,
)
def test_with_discrete_output_pcs_does_not_depend_on_the_bests_place(procedure):
    first, last = (
        rf.simulate(procedure, rf.Bernoulli(p), 40_000, 1).pcs for p in ([0.9, 0.7, 0.7, 0.7], [0.7, 0.7, 0.7, 0.9])
    )
    assert abs(first.value - last.value) < 4 * math.hypot(first.se, last.se)


def test_results_say_which_assumptions_are_broken():
    def broken(procedure, model):
        return rf.simulate(procedure, model, 1, 1).broken_assumptions

    assert broken(rf.KN(delta=1), rf.Normal(MEANS, correlation=0.5)) == ()
    assert broken(rf.Rinott(delta=1), rf.Exponential(MEANS, crn=True)) == ("normal output", "independent systems")
    assert broken(rf.Bechhofer(delta=1), rf.AR1(MEANS, VARIANCES)) == ("independent replications", "a common variance")
    assert broken(rf.NelsonMatejcik(delta=1), rf.Normal(MEANS, covariance=COVARIANCE)) == (
        "equal variances of differences",
    )
    result = rf.simulate(rf.WangKim(delta=1), rf.Normal(MEANS, correlation=0.5), 1, 1)
    assert "marginal variances, ignoring its covariances" in repr(result)


def test_the_likeliest_winner_need_not_have_the_best_mean():
    model = rf.Normal([0.1, 0.1, 0], [0.1, 0.1, 9])
    exact, notes = win_probabilities(model, 1)
    assert (exact.argmax(), exact.sum(), notes) == (2, pytest.approx(1), ())
    piloted, notes = win_probabilities(rf.Distribution("norm()", model.means, model.variances), 1)
    assert np.all(np.abs(piloted - exact) < 4 * math.sqrt(0.25 / 1e6))
    assert "estimated" in notes[0]
    assert rf.simulate(rf.BEM(theta=1.5), model, 2000, 1).pcs.low > 0.9


def test_the_hospital_data():
    model = rf.Empirical(hospital(), crn=True, minimize=True)
    assert (model.k, np.sum((model.means == model.means.min()) & (model.variances == 0))) == (1051, 43)
    for procedure in (rf.KN(delta=1), rf.Ellipse(delta=1), rf.WangKim(delta=1)):
        result = rf.simulate(procedure, model, 20, 1)
        assert result.truncated == 0
        assert result.pgs.value > 0.8
