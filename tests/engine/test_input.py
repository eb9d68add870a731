"""Bad input is refused with a message that names it."""

import numpy as np
import pytest

import rands_fast as rf

KN, TWO = rf.KN(delta=1), rf.Normal([1, 0])
REFUSED = {
    "k, the length of means": lambda: rf.Normal([]),
    "k, the number of systems": lambda: rf.simulate(rf.KN(delta=1), rf.Normal([1])),
    "k must be a whole number, at least 2": lambda: rf.configs.means("sc", 1, 0.3),
    "k must be at most 2,000,000.*GB": lambda: rf.configs.means("sc", 10**10, 0.3),
    "k must be at most 100,000 for KN.*40.1 GB": lambda: rf.simulate(KN, rf.Normal(np.zeros(200_000))),
    "delta must be a positive number": lambda: rf.KN(delta=0),
    "delta must be.*got nan": lambda: rf.Ellipse(delta=float("nan")),
    "delta must be.*got '1'": lambda: rf.Rinott(delta="1"),
    r"alpha must be in \(0, 1 - 1/k\), and": lambda: rf.KN(delta=1, alpha=0),
    r"alpha must be in .* \(0, 0.5\) for k = 2": lambda: rf.simulate(rf.KN(delta=1, alpha=0.5), TWO),
    "alpha must be below 0.3333.*no positive root": lambda: rf.simulate(
        rf.Ellipse(delta=1, alpha=0.4), rf.Normal([1, 0, 0])
    ),
    "alpha must be below 0.25.*no positive root": lambda: rf.simulate(
        rf.Ellipse(delta=1, alpha=0.3), rf.Normal([1, 0, 0], [0, 1, 1])
    ),
    r"means must be finite.*means\[1\] is nan": lambda: rf.Normal([0, np.nan]),
    r"variances must be finite and not negative.*\[0\] is -1": lambda: rf.Normal([0, 0], [-1, 1]),
    "variances has length 3 but there are 2": lambda: rf.Normal([0, 0], [1, 1, 1]),
    "variances has length 3": lambda: rf.simulate(rf.WangKim(delta=1, variances=[1, 1, 1]), TWO),
    "n0 must be a whole number, at least 2": lambda: rf.KN(delta=1, n0=1),
    "n0 must be.*got 2.5": lambda: rf.KN(delta=1, n0=2.5),
    "unknown rule 'orcale' .did you mean 'oracle'": lambda: rf.Ellipse(delta=1, rule="orcale"),
    "unknown configuration of means": lambda: rf.configs.means("slip", 3, 1),
    "lam must be": lambda: rf.Paulson(delta=1, lam=1),
    "macroreps must be": lambda: rf.simulate(KN, TWO, 0),
    "macroreps, with keep=True": lambda: rf.simulate(KN, TWO, 10**9, keep=True),
    "seed must be": lambda: rf.simulate(KN, TWO, 1, -1),
    "threads must be": lambda: rf.simulate(KN, TWO, 1, threads=0),
    "procedure must be a procedure": lambda: rf.simulate(rf.KN, TWO),
    "model must be a model": lambda: rf.simulate(KN, [1, 0]),
    "procedures must be a list": lambda: rf.compare(KN, TWO),
    "n, with k = 2": lambda: TWO.sample(10**12, 1),
    "Bechhofer takes .* observations": lambda: rf.simulate(rf.Bechhofer(delta=1e-9), TWO),
    "budget must be at least 20": lambda: rf.simulate(rf.OCBA(budget=10), TWO),
    "batch_size must divide": lambda: rf.KNPlusPlus(delta=1, n0=100, batch_size=30),
    "standard must be": lambda: rf.simulate(rf.Kim(delta=1, standard=2), TWO),
    "alpha, for AdaptiveEllipse": lambda: rf.AdaptiveEllipse(delta=1, alpha=0.001),
    "k, for AdaptiveEllipse": lambda: rf.simulate(rf.AdaptiveEllipse(delta=1), rf.Normal(np.zeros(1001))),
    "BernoulliWalk needs 0/1 output": lambda: rf.simulate(rf.BernoulliWalk(theta=2), TWO),
    "BEM needs fixed probabilities": lambda: rf.simulate(rf.BEM(theta=2), rf.RandomInstances(3)),
    "covariance must be positive semi-definite, but its": lambda: rf.Normal(
        [0, 0, 0], covariance=1.9 * np.eye(3) - 0.9
    ),
    "covariance must be symmetric": lambda: rf.Normal([0, 0], covariance=[[1, 0.5], [0, 1]]),
    "correlation must be a number in .-0.5": lambda: rf.Normal([0, 0, 0], correlation=-0.6),
    "phi must be strictly between": lambda: rf.AR1([0, 0], phi=1),
    "system 1 has load 1": lambda: rf.MM1([2, 1]),
    "df must be above 2": lambda: rf.StudentT([0, 0], df=2),
    r"cauchy\(\) must have a finite, positive variance": lambda: rf.Distribution("cauchy()", [0, 0]),
    "distribution must be a frozen": lambda: rf.Distribution("gamma(-1)", [0, 0]),
    "distribution must be a frozen.*__import__": lambda: rf.Distribution("norm(__import__('os'))", [0, 0]),
    "policies must have s < S": lambda: rf.Inventory([(20, 40), (50, 50)]),
    "p must sum to 1": lambda: rf.Multinomial([0.5, 0.6]),
    r"p\[0\] is 1.5": lambda: rf.Bernoulli([1.5, 0.5]),
    "variances must not be negative, but norm": lambda: rf.RandomInstances(3, variances="norm(1, 1)"),
    "pcs must be a number in .0.1": lambda: rf.constants.bechhofer(10, 0.05),
    "needs known variances": lambda: rf.Selector(rf.WangKim(delta=1), 3),
    "rule 'oracle' needs the true means": lambda: rf.Selector(rf.Ellipse(delta=1, rule="oracle", variances=1), 3),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(rf.InputError, match=message):
        REFUSED[message]()


def test_procedures_are_frozen_and_keyword_only():
    with pytest.raises(AttributeError):
        KN.delta = 2
    with pytest.raises(TypeError):
        rf.KN(0.3)
    assert {rf.WangKim(delta=1, variances=np.ones(3))} == {rf.WangKim(delta=1.0, variances=[1, 1, 1])}
