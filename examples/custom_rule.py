"""Your own elimination rule, in the easy form: Procedure P, written out and set against the built-in one.

python examples/custom_rule.py
rands-fast run examples/custom_rule.py:procedure --k 10
"""

import math

import rands_fast as rf


def procedure_p(s, margins):
    """System i leaves when some S_l - S_i exceeds c_i + c_l, where c_i = η σ²_i / δ."""
    beta = s.alpha / (s.k - 1)
    scale = -0.5 * math.log(beta / (1 - beta)) / s.delta
    strongest = -math.inf
    for p in range(len(margins)):
        strongest = max(strongest, s.sums[p] - scale * s.known_variances[p])
    for p in range(len(margins)):
        margins[p] = s.sums[p] + scale * s.known_variances[p] - strongest  # negative: it leaves


procedure = rf.EliminationRule(rule=procedure_p, delta=0.3)

if __name__ == "__main__":
    model = rf.Normal(rf.configs.means("sc", k=10, delta=0.3), rf.configs.variances("inc", k=10, delta=0.3))
    print(rf.compare([rf.WangKim(delta=0.3), procedure], model, macroreps=20_000, seed=1))
