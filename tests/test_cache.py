import os

from tests.suite import command

LINE = ["run", "bechhofer", "--macroreps", "50", "--seed", "1"]


def test_kernels_compile_once_and_a_damaged_cache_only_costs_a_compilation(tmp_path):
    def run():
        done = command(*LINE, env=os.environ | {"RANDS_FAST_CACHE": str(tmp_path)})
        return done.stdout, "Compiling" in done.stderr

    printed, compiled = run()
    assert compiled
    assert run() == (printed, False)
    assert len(list(tmp_path.rglob("*.nbi"))) == 3  # the driver, the model and the procedure: no others
    for path in tmp_path.rglob("single_stage*.nb?"):
        path.write_bytes(b"damaged")
    assert run() == (printed, True)
    assert run() == (printed, False)
