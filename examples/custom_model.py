"""Your own model: the time to failure of a machine with spare parts.

Each system has some spares and a failure rate, and runs until its last part fails. Longer is better.

    python examples/custom_model.py
    rands-fast run kn --model examples/custom_model.py:model --delta 0.5
"""

import numpy as np

import rands_fast as rf


def lifetime(stream, system, params):
    spares, rate = params[0], params[1]
    total = 0.0
    for _ in range(int(spares) + 1):
        total += stream.exponential() / rate
    return total


designs = np.array([(1, 0.50), (2, 0.80), (3, 0.85), (4, 1.25)])
parts, rates = designs[:, 0] + 1, designs[:, 1]
model = rf.CustomModel(lifetime, means=parts / rates, variances=parts / rates**2, params=designs)

if __name__ == "__main__":
    print(rf.compare([rf.KN(delta=0.5), rf.Rinott(delta=0.5)], model, macroreps=5_000, seed=1))
