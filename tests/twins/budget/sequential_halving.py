import math

from tests.twins.shared import rounds


def sequential_halving(p, data):
    return rounds(p, data, lambda r: 1 / math.ceil(math.log2(data.k)), False)
