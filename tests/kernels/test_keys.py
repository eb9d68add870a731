"""An edit recompiles the kernels that it reaches, and no others."""

import importlib
import os
import subprocess
import sys
import time
import zipfile
from pathlib import Path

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


def test_only_our_own_files_of_other_revisions_are_removed_once_long_unused(tmp_path):
    def made(folder, name, days=cache.KEPT_DAYS + 1):
        path = tmp_path / folder / name
        path.parent.mkdir(exist_ok=True)
        path.touch()
        os.utime(path, (time.time() - days * 86_400,) * 2)
        return path

    from rands_kernels.models import normal

    own, other_cpu, emptied = "0123abcd", "aaaa0000", "bbbb1111"
    key = sources.key(normal.__name__)
    files = cache.KernelCache(normal.fill._function, key, print)._cache_file
    index, code = files._index_name, files._data_name(1)
    old_index, old_code = (name.replace(key, "0" * 16) for name in (index, code))
    kept = [
        *(made(folder, name) for folder in (own, other_cpu) for name in (index, code)),
        made(own, index.replace(key, key + "f" * 32)),  # with a user's function
        made(own, index.replace(key, "1" * 16), days=cache.KEPT_DAYS - 1),  # another checkout's
        *(made(folder, "analysis.nbconvert.ipynb") for folder in (own, "notebooks")),
        made(own, "model.draw-12.py311.nbi"),
        made("backup", old_index),
    ]
    for name in (old_index, old_code, f"{old_code}.tmp.12ab", old_index.replace("normal", "gone")):
        made(own, name)
        made(emptied, name)
    cache._prune(tmp_path / own)
    assert set(tmp_path.rglob("*")) == {*kept, *(path.parent for path in kept)}


def test_source_that_changed_after_the_import_has_no_key(monkeypatch):
    assert sources.key(KERNELS[0]) and sources.revision()
    monkeypatch.setattr(sources, "_IMPORTED_AT", 0)
    assert (sources.key(KERNELS[0]), sources.revision()) == (None, None)


@pytest.mark.parametrize("has_source", [True, False])
def test_a_zip_has_the_keys_of_its_source_or_none(tmp_path, has_source):
    package = Path(sources.__file__).parents[1]
    with zipfile.PyZipFile(tmp_path / "all.zip", "w") as archive:
        for path in package.rglob("*.py") if has_source else ():
            archive.write(path, path.relative_to(package.parent))
        if not has_source:
            archive.writepy(package)
    program = (
        "from rands_kernels.base import sources as s\n"
        "print('all.zip' in s.__file__, s.key('rands_kernels.driver'), s.revision())"
    )
    environment = os.environ | {"PYTHONPATH": archive.filename}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    expected = f"{sources.key('rands_kernels.driver')} {sources.revision()}" if has_source else "None None"
    assert printed == f"True {expected}\n"


def test_compile_leaves_nothing_to_compile():
    assert invoke("compile rinott").exit_code == 0
    assert invoke("compile rinott").stdout.startswith("Compiled 0 kernels")
    assert invoke("compile rinot").exit_code == 2
