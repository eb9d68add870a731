"""What runs is the code that the user has now, whatever was compiled before, here or in another process."""

import itertools
import types

import numba
import pytest
from llvmlite.binding import Linkage
from numba.core.bytecode import FunctionIdentity

import rands_fast as rf
from rands_fast.user_code import helpers
from rands_kernels.base import cache

QUEUES = """
def draw(stream, system, params):
    if stream.index < 0:  # a function that calls itself is never inlined
        return draw_again(stream, 3)
    return draw_again(stream, system)

@numba.njit
def draw_again(stream, depth):
    return LEVEL if depth <= 0 else draw_again(stream, depth - 1) * draw_again(stream, depth - 2) / LEVEL
"""
LIBRARY = """
import numba
N = 1
@numba.njit
def plain(): return N
@numba.njit("i8(f8)")
def declared(x): return N + x
@numba.njit
def inner(): return N
@numba.vectorize(["i8(i8)"])
def ufunc(x): return x + inner()
@numba.njit
def by_default(f=plain): return f()
PAIR = (plain, 0)
"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    rf.simulate(rf.EqualAllocation(budget=4), rf.Normal([1, 0]), 2, 1)  # these may come from the usual one
    monkeypatch.setattr(cache, "_folders", lambda: ([], tmp_path))


def model_of(source, **variables):
    scope = {"numba": numba, "__name__": "__main__", **variables}
    exec(source, scope)
    return rf.CustomModel(scope["draw"], [0, 0], 1)


def library():
    module = types.ModuleType("lib")
    exec(LIBRARY, vars(module))
    return module


def test_kernels_whose_functions_numba_named_alike_each_run_their_own(monkeypatch):
    def drawn(level):
        monkeypatch.setattr(FunctionIdentity, "_unique_ids", itertools.count(10**6))  # as in a new process
        return model_of(QUEUES, LEVEL=level).sample(1, seed=1).ravel().tolist()

    assert [drawn(level) for level in (2.0, 4.0, 2.0, 4.0)] == [[2, 2], [4, 4]] * 2


def test_a_kernel_offers_the_linker_nothing_but_its_entry():
    kernel, _ = model_of(QUEUES, LEVEL=1.0)._bind()
    kernel.compile()
    functions = [each for each in kernel._compiled._library._final_module.functions if not each.is_declaration]
    offered = [each.name for each in functions if each.linkage != Linkage.internal]
    assert len(functions) > len(offered) > 0
    assert all(kernel.digest in name for name in offered)


def test_a_model_follows_a_global_however_its_helper_is_reached(tmp_path):
    lib = library()
    assert (lib.plain(), lib.by_default()) == (1, 1)
    lib.N = 2
    calls = "lib.plain(), lib.declared(0.5), lib.ufunc(0), lib.by_default(), lib.PAIR[0]()"
    source = f"def draw(stream, system, params): a, b, c, d, e = {calls}; return a + 10*(b + 10*(c + 10*(d + 10*e)))"
    assert model_of(source, lib=lib).sample(1, seed=1)[0, 0] == 22222
    assert len(list(tmp_path.glob("*.nbc"))) == 1


def test_a_procedure_follows_a_global_of_a_helper_in_a_module():
    lib = library()
    assert lib.plain() == 1
    lib.N = 2

    @rf.procedure
    def fixed(sim):
        sim.sample_all(lib.plain() + 10 * lib.declared(0.5) + 100 * lib.ufunc(0))
        return 0

    assert rf.replay(fixed(), rf.Normal([1, 0]), 1).observations == 2 * 222


def test_numbas_own_cache_of_a_helper_is_not_used(tmp_path, monkeypatch):
    path = tmp_path / "cached_helper.py"
    path.write_text("import numba\nN = 1\n@numba.njit(cache=True)\ndef level(): return N\n")
    monkeypatch.syspath_prepend(tmp_path)
    import cached_helper

    assert cached_helper.level() == 1
    cached_helper.N = 2
    cached_helper.level = numba.njit(cache=True)(cached_helper.level.py_func)  # as in a new process
    assert helpers.Rebuilder()(lambda: cached_helper.level())() == 2
    assert cached_helper.level() == 1


def test_helpers_that_call_each_other_run_and_are_not_stored(tmp_path):
    source = """
@numba.njit
def even(n): return 1.0 if n == 0 else odd(n - 1)
@numba.njit
def odd(n): return 0.0 if n == 0 else even(n - 1)
def draw(stream, system, params): return even(system + 4)
"""
    assert model_of(source).sample(1, seed=1).ravel().tolist() == [1, 0]
    assert not list(tmp_path.glob("*.nbc"))


@pytest.mark.parametrize(
    "helper",
    [
        "@numba.vectorize\ndef same(x): return x\n@numba.extending.register_jitable\ndef level(): return same(N)",
        "def level(): pass\nnumba.extending.overload(level)(lambda: lambda: N)",
        "@numba.experimental.jitclass([('n', numba.f8)])\nclass Level:\n  def __init__(self): self.n = N\n"
        "@numba.njit\ndef level(): return Level().n",
    ],
)
def test_a_new_global_that_numba_would_not_read_is_refused(helper):
    scope = {"numba": numba, "__name__": "__main__", "N": 0.0}
    exec(f"{helper}\ndef draw(stream, system, params): return level()\ndef rule(sim): return int(level())", scope)
    model, procedure = rf.CustomModel(scope["draw"], [0, 0], 1), rf.procedure(scope["rule"])
    scope["N"] = 1.0
    assert [each.sample(1, seed=1)[0, 0] for each in (model, rf.CustomModel(scope["draw"], [0, 0], 1))] == [1, 1]
    scope["N"] = 2.0
    with pytest.raises(rf.InputError, match="has changed since its first run"):
        rf.CustomModel(scope["draw"], [0, 0], 1).sample(1, seed=1)
    with pytest.raises(rf.InputError, match="has changed since its first run"):
        rf.simulate(procedure(), rf.Normal([1, 0]), 2, 1)
