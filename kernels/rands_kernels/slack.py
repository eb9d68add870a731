"""The window's rows beyond the objective: for each, sign × (value - limit).

The value is a measure; or for a probability, 1 where side × (measure - threshold) >= 0, and otherwise 0.
"""

from rands_kernels.base.jit import DONE, inline, kernel
from rands_kernels.base.simd import load, splat, store, where
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct
from rands_kernels.streams.block import RING, Block


class Slack(Struct):
    measures: Ints
    signs: Reals
    limits: Reals
    sides: Reals  # 0 for a plain measure
    thresholds: Reals
    chances: Matrix  # the true probabilities, by row and system


@kernel
def write_slack(block: Block, slack: Slack) -> int:
    for c in range(len(slack.limits)):
        m = slack.measures[c]
        offset = (c + 1) * len(block.means) * RING
        for t in range(block.count):
            y = load(block.further, (m - 1, t)) if m else load(block.out, block.row[t])
            if slack.sides[c]:
                y = where((y - slack.thresholds[c]) * slack.sides[c] >= 0.0, splat(1.0), 0.0)
            store(block.out, block.row[t] + offset, (y - slack.limits[c]) * slack.signs[c])
    return DONE


@inline
def true_value(block: Block, slack: Slack, c: int, i: int) -> float:
    if slack.sides[c]:
        return slack.chances[c, i]
    return block.further_means[slack.measures[c] - 1, i] if slack.measures[c] else block.means[i]
