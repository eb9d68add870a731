"""A study reuses a cell only if all that runs in it is unchanged."""

import importlib

import numba
import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.models import tables
from rands_fast.user_code.digests import Compiled, Plain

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


@pytest.mark.parametrize(
    ("source", "before", "after"),
    [
        (
            "@numba.njit\ndef gap({}): return {}\nCALL gap(mean=x, best=1)",
            ("mean, best", "mean"),
            ("best, mean", "best"),
        ),
        ("@numba.njit\ndef gap(x, by={}): return x - by\nCALL gap(x)", (1,), (2,)),
        ("@numba.njit('{}(f8)')\ndef gap(x): return x\nCALL gap(x)", ("f8",), ("i8",)),
        ("@numba.njit(locals={{'y': numba.{}}})\ndef gap(x): y = x; return y\nCALL gap(x)", ("f8",), ("f4",)),
        ("import types\nlib = types.ModuleType('queue')\nlib.C = {}\nCALL lib.C", (1,), (2,)),
        ("import collections\nP = collections.namedtuple('P', '{}')(1, 2)\nCALL P.a", ("a b",), ("b a",)),
        ("import enum\nE = enum.IntEnum('E', '{}')\nCALL E.a.value", ("a b",), ("b a",)),
        ("from math import {} as f\nCALL f(x)", ("sin",), ("cos",)),
        ("from rands_fast.special import {} as f\nCALL f(x)", ("normal_cdf",), ("normal_pdf",)),
        ("C = {}\nCALL C", ("np.float64(1)",), ("np.array(1.0)",)),
    ],
)
def test_a_digest_is_sure_and_tells_apart(source, before, after):
    source = source.replace("CALL", "@numba.njit\ndef helper(x): return")
    first, again, second = (Compiled(defined(source.format(*each))["draw"]) for each in (before, before, after))
    assert first.digest == again.digest != second.digest
    assert first.doubts() == []


def test_plain_code_goes_by_its_parameters_names_too():
    assert Plain(lambda k, alpha: k / alpha).digest != Plain(lambda alpha, k: alpha / k).digest


def test_a_study_follows_a_global_that_a_helper_had_frozen(tmp_path):
    scope = defined(SCALED.format(1.0))
    scope["helper"](1.0)
    first = study(scope, tmp_path)
    assert study(scope, tmp_path).reused == 50
    scope["SCALE"] = 3.0
    changed = study(scope, tmp_path)
    assert (changed.reused, changed.notes) == (0, ())
    assert changed.rows[0]["rep"] > 2 * first.rows[0]["rep"]
    assert study(defined(SCALED.format(3.0)), tmp_path).reused == 50


@pytest.mark.parametrize(
    "source",
    [
        "@numba.cfunc('f8(f8)')\ndef helper(x): return x",
        "@numba.extending.register_jitable\ndef helper(x): return x",
        "import ctypes\nhelper = ctypes.pythonapi.Py_IsInitialized",
        "@numba.experimental.jitclass([])\nclass helper:\n  def __init__(self): pass",
        "import types\nlib = types.ModuleType('lib')\n@numba.njit\ndef helper(x): return getattr(lib, 'C')",
        "numba.extending.overload(np.busday_count)(lambda x: None)\nhelper = np.busday_count",
        "numba.extending.overload_method(numba.types.Float, 'halved')(lambda x: None)\n"
        "@numba.njit\ndef helper(x): return x.halved()",
        "import functools\n@functools.wraps(np.sin)\ndef helper(x): return x",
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


def test_plain_built_ins_leave_a_digest_sure():
    """Or such a function would be compiled again in every process."""
    importlib.import_module("numba.experimental.jitclass.overloads")

    def plain(values):
        return abs(values[0]) + len(values) + int(values[1]) + float(max(values)) + bool(min(values))

    assert Compiled(plain).opaque == []
