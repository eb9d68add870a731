"""Results say when they are not to be trusted."""

import re

import rands_fast as rf
from tests.suite import ROOT


def test_truncation_is_a_cause_and_voids_the_guarantee(tmp_path):
    study = {"k": 25, "delta": 0.3, "seed": 1, "macroreps": 500, "max_observations": 600}
    result = rf.run_study(study | {"procedures": ["knockout"], "models": ["normal"]}, tmp_path)
    for text in (repr(result), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "within its assumptions" not in text
        assert "truncated" in text
        assert "void" in text


def test_iz_free_names_its_cap_and_its_units():
    text = repr(rf.simulate(rf.IZFree(), rf.Normal([0.01, 0]), 50, 1))
    assert "most_each = 20,000 observations of one system, which voids the guarantee" in text
    assert "depends on the unit" in text


def test_the_midpoint_and_the_papers_boundary_mend_ocba_m():
    boundaries = [rf.OCBAm(budget=1000, boundary=name) for name in ("variances", "errors", "midpoint")]
    variances, errors, midpoint = (r.pcs for r in rf.compare(boundaries, rf.Normal([1, 0], [100, 4]), 4000, 1))
    assert variances.high < 0.8 < 0.9 < min(errors.low, midpoint.low)


def test_only_the_kernels_that_the_manual_names_call_the_c_library():
    """A new one must go in the table of exceptions in docs/research/simulating.md, unless it only steers the speed."""
    call = re.compile(r"^ +.*(math\.(l?gamma|exp|log|erf|cos|sin|pow)|\*\* \()", re.MULTILINE)
    kernels = (ROOT / "kernels").rglob("*.py")
    found = {path.stem for path in kernels if call.search(path.read_text(encoding="utf-8"))}
    only_speed = {"descent", "biz_unknown"}
    assert found - only_speed == {"chick_inoue", "knowledge_gradient", "boundary", "kn_plus_plus", "mm1", "scalar"} | {
        "ebtc",
        "chance",
        "betting",
        "evidence",
        "thresholds",
        "lucb",
    }
