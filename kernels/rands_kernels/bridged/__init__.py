"""The driver's side of a bridged model. It stands in for the procedure's `advance`, and draws sums where they suffice.

It reads the tree of `models/bridge.py` for itself, given the model's means and variances.

    sums.py     the sum of a system's first n observations, for a procedure with few stages
    descent.py  a race walked down the tree, as far as its procedure's marks demand: see `frames/leap.py`
    advance.py  the kernel, which chooses between those two and single observations
"""
