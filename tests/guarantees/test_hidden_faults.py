"""Data that look sound to a bound, and are not."""

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from tests.guarantees.test_guarantee import LONG, is_doubted, table


def test_small_differences_on_large_cases_keep_their_variance():
    rng = np.random.default_rng(1)
    for size in (1e4, 1e7, 1e9, 1e11):
        noise = rng.normal([0, -0.1], 3, (20, 2))
        found = rf.screen(rng.uniform(0, size, (20, 1)) + noise, paired=True, baseline="0", layout="wide")
        interval = stats.ttest_rel(noise[:, 1], noise[:, 0]).confidence_interval()
        assert found.differences[1, 1:] == pytest.approx(interval, abs=1e-3)


@pytest.mark.parametrize("paired", [False, True])
def test_tiny_output_beside_ordinary_output_is_not_taken_for_certain(paired):
    values = np.random.default_rng(1).normal([0, 0, -9], 1, (20, 3))
    assert rf.screen(values * [1e-170, 1e-170, 1], paired=paired).kept == rf.screen(values, paired=paired).kept


@pytest.mark.parametrize("sign", [1, -1])
def test_a_narrow_loss_with_a_tail_in_its_favour_is_in_doubt(sign):
    def screen(values):
        return rf.screen(sign * values, paired=True, minimize=sign < 0)

    rng = np.random.default_rng(1)
    tables = rng.normal(0, 0.1, (300, 20, 3))
    tables[:, :, 0] = rng.lognormal(0, 1, (300, 20)) - np.exp(0.5) + 0.02
    wrong = [found for found in map(screen, tables) if found.systems[0] not in found.kept]
    assert len(wrong) > 30
    assert sum(found.proven for found in wrong) <= 15  # α
    sound = rng.normal([0, -0.5, -1], 1, (200, 20, 3))
    assert sum(not screen(values).proven for values in sound) <= 20  # at most 6%, and 2.4 standard errors


def test_few_cases_say_what_they_cannot_show():
    def notes(cases, gap):
        rows = table(lambda i, c, rng: rng.normal(gap * i), k=2, cases=cases)
        return " ".join(rf.screen(rows, case_column="case", **LONG).notes)

    assert "10 cases can miss a kind that makes up 26% of all" in notes(10, 5)
    assert "can miss" not in notes(40, 5) + notes(10, 0)


def test_a_probability_of_output_that_never_varies_has_no_guarantee():
    rows = table(lambda i, c, rng: 1.7 * i)
    assert is_doubted(rf.screen(rows, system_column="system", value_column="P(y <= 1)"), "one seed every time")


def test_a_probability_may_well_never_vary():
    for draw in (lambda i, c, rng: 0, lambda i, c, rng: rng.normal(20 * i - 10)):
        assert rf.screen(table(draw), system_column="system", value_column="P(y <= 1)").proven
    rows = [row | {"price": int(row["system"][1])} for row in table(lambda i, c, rng: rng.normal(20 * i - 10))]
    assert rf.screen(rows, system_column="system", value_column="price", constraints="P(y <= 1) >= 0.5").proven


def test_a_table_that_was_appended_to_itself_is_in_doubt():
    rows = table(lambda i, c, rng: round(rng.normal(), 4), cases=10)
    assert is_doubted(rf.screen(rows * 3, **LONG), "every value is there 3 times")
    counts = np.random.default_rng(1).poisson(9, (200, 10, 2))
    assert not any("times" in doubt for values in counts for doubt in rf.screen(values, layout="wide").doubts)
