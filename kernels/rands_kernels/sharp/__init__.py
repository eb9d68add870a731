"""Sharp estimates of 1 - PCS. They stand between the driver and a procedure, and know nothing of its rule.

    watch.py    finds the moments at which systems leave
    moment.py   what an estimator is told of one
    shared.py   the estimator under slippage with one variance, and `tilted.py`, that for any means and variances
    direct.py   draws the sums at a moment again, and `bridged.py` does so on a bridged model

Each observation is a function of the seed, so nothing need be kept of it, and what was drawn ahead plays no part.
"""
