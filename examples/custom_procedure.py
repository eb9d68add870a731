"""Your own procedure, in the full form: successive halving, which drops the worse half of the field in each round.

python examples/custom_procedure.py
rands-fast run examples/custom_procedure.py:procedure --k 16
"""

import numpy as np

import rands_fast as rf


def halving(s, more):
    dropped = s.memory  # one flag for each system, kept between stages
    field = np.flatnonzero(dropped == 0)
    ranked = field[np.argsort(s.means[field])]
    if s.stage > 1:  # the first stage is only the n0 = 1 observations that every run starts with
        dropped[ranked[: len(ranked) // 2]] = 1
        ranked = ranked[len(ranked) // 2 :]
    if len(ranked) == 1:
        return ranked[0]
    more[ranked] = s.params[0] // len(ranked)
    return -1


procedure = rf.CustomProcedure(step=halving, delta=0.3, params=[400], memory_per_system=1)  # 400 observations a round

if __name__ == "__main__":
    model = rf.Normal(rf.configs.means("sc", k=16, delta=0.3))
    print(rf.compare([rf.EqualAllocation(budget=1616, delta=0.3), procedure], model, macroreps=20_000, seed=1))
