"""An edit recompiles the kernels that it reaches, and no others."""

import importlib
import os
import sys
import time

import pytest

from rands_kernels.base import cache, sources
from tests.cli.test_cli import invoke

KERNELS = [name for name in sources.modules() if "\n@kernel" in sources._text(name)]


def recompiled_after_editing(module, monkeypatch):
    before, text = {name: sources.key(name) for name in KERNELS}, sources._text
    monkeypatch.setattr(sources, "_text", lambda name: text(name) + "# edited" * (name == f"rands_kernels.{module}"))
    return {name.rpartition(".")[2] for name in KERNELS if sources.key(name) != before[name]}


def test_an_edit_to_a_procedure_reaches_that_one(monkeypatch):
    assert recompiled_after_editing("procedures.budget.bold", monkeypatch) == {"bold"}


def test_an_edit_to_a_frame_reaches_all_that_use_it(monkeypatch):
    reached = recompiled_after_editing("frames.stepwise", monkeypatch)
    assert {"aoap", "bold", "gcei", "top_two", "ebtc", "glr"} <= reached
    assert not {"rinott", "driver", "normal"} & reached


def test_an_edit_to_a_struct_reaches_all_that_use_it(monkeypatch):
    procedures = {name.rpartition(".")[2] for name in KERNELS if ".procedures." in name}
    assert procedures | {"driver", "best"} <= recompiled_after_editing("run", monkeypatch)


@pytest.mark.parametrize("name", KERNELS)
def test_a_key_covers_every_file_whose_names_the_kernel_can_use(name):
    """By what Python has imported, and not by the text."""
    reached = set(sources.reached_from([name]))
    importlib.import_module(name)
    for module in reached & sys.modules.keys():
        values = vars(sys.modules[module]).values()
        homes = {str(getattr(getattr(value, "py_func", value), "__module__", "")) for value in values}
        assert {home for home in homes if home.startswith("rands_kernels")} <= reached, module


def test_code_without_bounds_checks_is_kept_apart(monkeypatch):
    import numba

    def key():
        codegen = numba.core.registry.cpu_target.target_context.codegen()
        return cache.folder(), cache.KernelCache(sources.key, "", print)._index_key((), codegen)

    usual = key()
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    monkeypatch.setattr(cache, "_folders", getattr(cache._folders, "__wrapped__", cache._folders))
    assert key() != usual


def test_revisions_that_have_long_been_unused_are_removed(tmp_path):
    paths = [tmp_path / folder / name for folder, name in [("own", "a.nbi"), ("own", "b.nbc"), ("other", "c.nbi")]]
    for path, days in zip(paths, (1, cache.KEPT_DAYS + 1, cache.KEPT_DAYS + 1), strict=True):
        path.parent.mkdir(exist_ok=True)
        path.touch()
        os.utime(path, (time.time() - days * 86_400,) * 2)
    cache._prune(tmp_path / "own")
    assert set(tmp_path.rglob("*")) == {tmp_path / "own", paths[0]}


def test_compile_leaves_nothing_to_compile():
    assert invoke("compile rinott").exit_code == 0
    assert invoke("compile rinott").stdout.startswith("Compiled 0 kernels")
    assert invoke("compile rinot").exit_code == 2
