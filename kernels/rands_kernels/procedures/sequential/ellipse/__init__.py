"""Procedure E of Dieker and Kim (2012).

At each stage every survivor gets one observation. In every triplet of survivors, the one with the lowest sum leaves if

    Q = min over m of Σ (S_i - m)² / σ²_i  >=  (η/δ_s)².

The last two race until |S_a - S_b| >= η σ²_ab / δ. That is `rule.py`, and (η/δ_s)² is `radius.py`. The other files
only spare the testing of all k³/6 triplets, and change no decision:

    equal.py     a common variance, where the extremes decide
    few.py       up to 32 systems, with every triplet's limit in a table
    unequal.py   any variances, by the branch and bound of `search.py` on the state of `seating.py`
    groups.py    the first sieve of those two, and `pace.py`, how many stages they screen at a time

`adaptive.py` is AdaptiveEllipse, which applies the rule of `equal.py` to estimated variances.
"""
