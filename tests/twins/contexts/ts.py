import numpy as np

import rands_fast as rf
from tests.twins.contexts.shared import cells_of


def two_stages(p, data, variances, plus):
    model = data.model
    h = p.h or rf.constants.shen_hong_zhang(
        model.designs, 1 - p.alpha, p.n0, model.points, promise=p.promise, plus=plus
    )
    counts = np.maximum(np.ceil(h**2 * variances / p.delta**2), p.n0).astype(int)
    if counts.sum() > data.cap:
        counts[:] = p.n0
    means = data.sample_means(counts)[cells_of(data)]
    return np.linalg.lstsq(matrix_of(model), means.T)[0].T.ravel(), counts


def matrix_of(model):
    return np.column_stack([np.ones(model.contexts), model.points])


def ts(p, data):
    rows = np.repeat(matrix_of(data.model), p.n0, axis=0)
    pooled = []
    for own in cells_of(data):
        y = data.x[own, : p.n0].ravel()
        residuals = y - rows @ np.linalg.lstsq(rows, y)[0]
        pooled.append(residuals @ residuals / (len(y) - rows.shape[1]))
    return two_stages(p, data, np.repeat(pooled, data.model.contexts), plus=False)
