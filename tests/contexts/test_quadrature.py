"""The h for PCS_E, where there are too many covariates for a grid."""

import numpy as np
import pytest

import rands_fast as rf


@pytest.mark.parametrize("pcs", [0.95, 0.999])
def test_covariates_that_add_no_leverage_leave_h_alone(pcs):
    """Nine are run so far apart that V is the first one's alone. With so large an n0, ν plays no part."""
    reach = np.diag([0.01] + [1e3] * 9)
    many = rf.constants.shen_hong_zhang(2, pcs, 10_000, np.vstack([reach, -reach]), low=-1)
    one = rf.constants.shen_hong_zhang(2, pcs, 10_000, [0.01, -0.01] + [0] * 18, low=-1)
    assert many == pytest.approx(one, rel=1e-3)
