import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import rands_fast as rf
from rands_fast.constants import counts
from tests.suite import reference

constants, planning = rf.constants, rf.planning


@pytest.mark.parametrize("row", reference("constants"), ids=lambda row: "-".join(list(row.values())[:4]))
def test_reference_values_to_their_four_decimals(row):
    value = getattr(constants, row["constant"])(
        int(row["k"]), float(row["pcs"]), *([int(row["n0"])] if row["n0"] else [])
    )
    assert value == pytest.approx(float(row["value"]), abs=5.1e-5)


def test_table_2_of_dudewicz():
    """The scan shows 3.49 for the 3.45 at k = 2, and 19 for k = 15."""
    ks = [2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25]
    printed = {
        0.95: [2.41, 2.81, 3.03, 3.18, 3.30, 3.39, 3.46, 3.53, 3.58, 3.79, 3.92, 4.03],
        0.99: [3.45, 3.81, 4.01, 4.14, 4.25, 4.33, 4.40, 4.46, 4.51, 4.71, 4.84, 4.94],
    }
    for pcs, row in printed.items():
        assert [constants.dudewicz_dalal(k, pcs, 30) for k in ks] == pytest.approx(row, abs=0.0075)


@pytest.mark.parametrize(
    ("k", "variances", "eta"),
    [(3, (1, 1, 1), 1.631707), (25, (1, 1, 1), 3.271163), (25, (1, 1.3, 8.2), 3.316807), (25, (8.2, 1, 1.3), 3.788362)],
)
def test_ellipse_eta(k, variances, eta):
    assert constants.ellipse_eta(k, 0.95, variances) == pytest.approx(eta, abs=6e-7)


def quad(function, points):
    return sum(
        integrate.quad(function, a, b, epsabs=0, epsrel=1e-9, limit=200)[0] for a, b in itertools.pairwise(points)
    )


def assert_root(failure, h, pcs):
    """By adaptive quadrature of the defining equation, the root is within 1e-5 of h, relatively."""
    assert failure(h * (1 + 1e-5)) < 1 - pcs < failure(h * (1 - 1e-5))


def log_chi_squared(nu):
    """The density of ln(χ²/ν), and points that bracket its mass."""
    points = np.log(np.r_[stats.chi2.ppf([1e-22, 1e-15, 1e-9, 1e-4, 0.5], nu), stats.chi2.isf([1e-4, 1e-20], nu)] / nu)
    return lambda u: math.exp(nu / 2 * (u - math.exp(u) + math.log(nu / 2)) - math.lgamma(nu / 2)), points


CORNERS = pytest.mark.parametrize(
    ("k", "pcs", "n0"),
    [
        (2, 0.6, 2),
        (2, 0.9999, 2),
        (10**6, 0.9999, 2),
        (10**6, 0.5, 3),
        (10**6, 0.9999, 10_000),
        (3, 0.9, 10_000),
        (10**4, 0.99, 7),
    ],
)


@CORNERS
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_rinott_in_the_corners(k, pcs, n0):
    density, points = log_chi_squared(n0 - 1)

    def failure(h):
        def one(v):
            return quad(lambda u: density(u) * special.ndtr(-h / math.sqrt(math.exp(-u) + math.exp(-v))), points)

        return quad(lambda v: -density(v) * math.expm1((k - 1) * math.log1p(-one(v))), points)

    assert_root(failure, constants.rinott(k, pcs, n0), pcs)


@CORNERS
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_dudewicz_dalal_in_the_corners(k, pcs, n0):
    nu = n0 - 1

    def failure(h):
        def integrand(t):
            density = math.exp(-(nu + 1) / 2 * math.log1p(t * t / nu) - special.betaln(0.5, nu / 2)) / math.sqrt(nu)
            return -density * math.expm1((k - 1) * math.log1p(-min(special.stdtr(nu, -t - h), 1 - 1e-16)))

        steps = np.r_[-(10.0 ** np.arange(17)), 0, 10.0 ** np.arange(17)]
        return quad(integrand, np.unique(np.r_[steps, steps - h]))

    assert_root(failure, constants.dudewicz_dalal(k, pcs, n0), pcs)


@CORNERS
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_equicorrelated_quantiles_in_the_corners(k, pcs, n0):
    density, points = log_chi_squared(n0 - 1)

    def normal(h):
        integrand = lambda z: -math.exp(-z * z / 2) * math.expm1((k - 1) * special.log_ndtr(z + h * 2**0.5))  # noqa: E731
        return quad(integrand, [-12, -3, 0, 12]) / math.sqrt(2 * math.pi)

    assert_root(normal, constants.equicorrelated_normal(k, pcs), pcs)
    assert constants.bechhofer(k, pcs) == pytest.approx(2**0.5 * constants.equicorrelated_normal(k, pcs))
    assert_root(
        lambda g: quad(lambda u: density(u) * normal(g * math.exp(u / 2)), points),
        constants.equicorrelated_t(k, pcs, n0 - 1),
        pcs,
    )


def test_closed_forms():
    assert constants.dudewicz_dalal(2, 0.9999, 2) == pytest.approx(2 * stats.cauchy.ppf(0.9999), rel=1e-7)
    assert constants.rinott(2, 0.99, 6) == pytest.approx(constants.dudewicz_dalal(2, 0.99, 6), rel=1e-7)
    assert constants.equicorrelated_t(2, 0.95, 4, rho=0.9) == pytest.approx(stats.t.ppf(0.95, 4), rel=1e-7)
    assert constants.equicorrelated_normal(9, 0.9, rho=0) == pytest.approx(stats.norm.ppf(0.9 ** (1 / 8)), rel=1e-7)


@pytest.mark.parametrize(
    ("k", "pcs", "theta", "n"), [(2, 0.95, 2, 23), (3, 0.95, 2, 42), (3, 0.9, 3, 11), (4, 0.9, 3, 16)]
)
def test_bem(k, pcs, theta, n):
    assert constants.bem(k, pcs, theta) == n


@given(st.integers(2, 4), st.floats(1.05, 50), st.integers(1, 14))
@settings(max_examples=40)
def test_multinomial_pcs_by_enumeration(k, theta, n):
    cells = np.array([c for c in itertools.product(range(n + 1), repeat=k) if sum(c) == n])
    top = cells == cells.max(axis=1, keepdims=True)
    exact = stats.multinomial.pmf(cells, n, np.r_[theta, np.ones(k - 1)] / (theta + k - 1)) @ (
        top[:, 0] / top.sum(axis=1)
    )
    assert counts.multinomial_pcs(k, theta, n) == pytest.approx(exact, abs=1e-9)


def test_multinomial_pcs_at_large_sizes():
    assert counts.multinomial_pcs(2, 1.05, 20_001) == pytest.approx(
        stats.binom.sf(10_000, 20_001, 1.05 / 2.05), abs=1e-9
    )
    k, n = 10**6, 10**8  # with so many categories the counts are as good as independent
    y, rate = np.arange(400), n / (k + 1)
    below, level = stats.poisson.logcdf(y, rate), stats.poisson.pmf(y, rate)
    ties = np.exp((k - 1) * below) * special.exprel(k * np.log1p(-np.minimum(level / np.exp(below), 0.99)))
    assert counts.multinomial_pcs(k, 2, n) == pytest.approx(stats.poisson.pmf(y, 2 * rate) @ ties, abs=1e-6)


@pytest.mark.parametrize("k", [2, 6])
def test_bernoulli_sizes_are_the_least_that_do_at_every_p(k):
    n, grid = counts.difference_size(k, 0.05, 0.2), np.linspace(0.2, 1, 161)
    assert [min(counts.bernoulli_pcs(k, m, p, p - 0.2) for p in grid) >= 0.95 for m in (n - 1, n)] == [False, True]
    n, grid = counts.relative_risk_size(k, 0.05, 1.5, 0.3), np.linspace(0.3, 1, 141)
    assert [min(counts.bernoulli_pcs(k, m, p, p / 1.5) for p in grid) >= 0.95 for m in (n - 1, n)] == [False, True]


def test_dudewiczs_example():
    assert planning.bechhofer_size(10, 0.95, delta=2, variance=25) == 74
    assert planning.dudewicz_size(0.95, delta=2, variance=25) == pytest.approx(74.89, abs=0.005)
    means = rf.configs.means("sc", 10, 2)
    assert planning.bechhofer_pcs(means, 73, 25) < 0.95 < planning.bechhofer_pcs(means, 74, 25)
    assert planning.bechhofer_pcs([1, 1, 1], 5) == pytest.approx(1)


@pytest.mark.parametrize(("n0", "delta"), [(5, 0.5), (60, 0.5), (10, 0.008)])
def test_expected_rinott_size(n0, delta):
    rep = rf.simulate(rf.Rinott(delta=delta, n0=n0), rf.Normal([0, 0, 0]), 20_000 if delta > 0.1 else 300, 1).rep
    assert abs(rep.value - 3 * planning.rinott_size(3, 0.95, n0, delta)) < 4 * rep.se


def test_perngs_size_is_approached_as_alpha_falls():
    means = rf.configs.means("mdm", 4, 0.3)
    ratios = [
        rf.simulate(rf.Paulson(delta=0.3, alpha=alpha), rf.Normal(means), 20_000, 1).rep.value
        / planning.paulson_size(means, 1 - alpha, 0.3)
        for alpha in (1e-2, 1e-11)
    ]
    assert abs(ratios[1] - 1) < min(abs(ratios[0] - 1), 0.02)
