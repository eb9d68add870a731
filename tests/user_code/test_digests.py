"""A study reuses a cell only if all that runs in it is unchanged."""

import numba
import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.models import tables
from rands_fast.user_code.digests import Compiled

DRAW = "\ndef draw(stream, system, params): return helper(stream.normal())"
SCALED = "SCALE = {}\n@numba.njit\ndef helper(x): return x * SCALE"


def defined(source):
    scope = {"np": np, "numba": numba}
    exec(source + DRAW, scope)
    return scope


def study(scope, folder):
    model = rf.CustomModel(scope["draw"], [0, 0], 1)
    content = {"seed": 1, "macroreps": 50, "procedures": [rf.Rinott(delta=1)], "models": [model]}
    return rf.run_study(content, folder, report=False)


@pytest.mark.parametrize(
    "decorator", ["numba.njit", "numba.njit('f8(f8)')", "numba.vectorize", "numba.vectorize(['f8(f8)'])"]
)
def test_a_digest_follows_code_constants_and_helpers(decorator):
    base = f"TABLE = np.ones(2000)\nC = 1\n@{decorator}\ndef helper(x): return x + C * TABLE[999] + np.sqrt(2)"
    edits = [("C = 1", "C = 2"), ("x +", "x -"), ("C = 1", "C = 1; TABLE[999] = 2"), ("sqrt", "exp")]
    same, commented, *others = (
        Compiled(defined(source)["draw"]) for source in (base, f"# why\n{base}", *(base.replace(*e) for e in edits))
    )
    assert same.digest == commented.digest
    assert len({code.digest for code in (same, *others)}) == 5
    assert same.doubts() == []


@pytest.mark.parametrize("decorator", ["numba.njit", "numba.vectorize"])
@pytest.mark.parametrize("change", ["SCALE = 3.0", "TABLE[0] = 3"])
def test_a_helper_that_froze_an_old_global_is_not_taken_at_its_word(decorator, change):
    scope = defined(f"SCALE, TABLE = 1.0, np.ones(2)\n@{decorator}\ndef helper(x): return x * SCALE * TABLE[0]")
    scope["helper"](1.0)
    assert Compiled(scope["draw"]).doubts() == []
    exec(change, scope)
    assert "helper when a global that it reads had another value" in Compiled(scope["draw"]).doubts()[0]


def test_old_numbers_are_not_stored_for_a_new_global(tmp_path):
    scope = defined(SCALED.format(1.0))
    scope["helper"](1.0)  # a study would compile it only if the kernel cache lacked its model
    first = study(scope, tmp_path)
    assert study(scope, tmp_path).reused == 50
    scope["SCALE"] = 3.0
    with pytest.warns(UserWarning, match="had another value"):
        assert "not reused" in repr(study(scope, tmp_path))
    fresh = study(defined(SCALED.format(3.0)), tmp_path)
    assert (fresh.reused, fresh.notes) == (0, ())
    assert fresh.rows[0]["rep"] > 2 * first.rows[0]["rep"]


def test_a_model_from_the_kernel_cache_follows_a_new_global(tmp_path):
    old, new = (study(defined(SCALED.format(scale)), tmp_path / f"{scale}") for scale in (1.0, 3.0))
    scope = defined(SCALED.format(1.0))
    assert study(scope, tmp_path).rows == old.rows
    assert not scope["helper"].signatures  # so the cache served it, and nothing is frozen
    scope["SCALE"] = 3.0
    changed = study(scope, tmp_path)
    assert (changed.reused, changed.notes, changed.rows) == (0, (), new.rows)
    assert new.rows != old.rows


@pytest.mark.parametrize(
    "source",
    [
        "@numba.cfunc('f8(f8)')\ndef helper(x): return x",
        "@numba.extending.register_jitable\ndef helper(x): return x",
        "import ctypes\nhelper = ctypes.pythonapi.Py_IsInitialized",
        "@numba.experimental.jitclass([])\nclass helper:\n  def __init__(self): pass",
    ],
)
def test_what_cannot_be_seen_into_is_doubted(source):
    assert "cannot be seen" in Compiled(defined(source)["draw"]).doubts()[0]


def test_what_is_doubted_is_not_reused_and_the_run_says_so(tmp_path):
    scope = defined("@numba.cfunc('f8(f8)')\ndef helper(x): return x")
    first, second = study(scope, tmp_path), study(scope, tmp_path)
    assert (second.reused, second.rows) == (0, first.rows)
    assert "not reused from the store: it cannot be seen what helper" in " ".join(repr(second).split())


def test_a_distributions_digest_ignores_the_last_bits_of_linear_algebra(monkeypatch):
    def identities(height):
        own = stats.rv_histogram(([1, height, 1], [0, 1, 2, 3]), density=False)
        return rf.Distribution([stats.gamma(2), own])._identity(), rf.RandomInstances(3, stats.t(5))._identity()

    before = identities(2)
    assert identities(2.01)[0] != before[0]
    monkeypatch.setattr(tables, "_TO_POWERS", tables._TO_POWERS * (1 + 4e-16) + 1e-16)
    assert identities(2) == before
