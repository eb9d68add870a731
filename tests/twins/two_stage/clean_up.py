import numpy as np

import rands_fast as rf
from tests.twins.two_stage.nsgs import screen_and_select


def clean_up(p, data):
    h = rf.constants.rinott(2, (1 - p.alpha * (1 - p.screening_share)) ** (1 / (data.k - 1)), np.min(p.n0))
    return screen_and_select(p, data, h, 0, data.k)
