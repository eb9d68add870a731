"""(η/δ_s)² for a triplet, exactly or as a bound, under each rule for choosing b."""

import math

from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES, load, splat, total
from rands_kernels.base.struct import Cube, Matrix, Reals, Struct, Systems
from rands_kernels.run import Run

MIN, MIDDLE, MAX, ORACLE = range(4)
LOWER, UPPER, EXACT = range(3)


class Radii(Struct):
    rule: int
    delta: float
    series: Matrix  # Chebyshev coefficients of η / (γ₁ + γ₂ - root_at); see rands_fast.constants.ellipse
    terms: Reals  # scratch, as long as a row of those: a whole number of vectors
    start: float
    root_at: float
    eta_low: Cube  # bounds on η by the variance groups of b and of the other two
    eta_high: Cube
    group: Systems


@device
def _interpolate(radii: Radii, vb: float, v1: float, v2: float) -> float:
    root = math.sqrt(vb * v1 + vb * v2 + v1 * v2)
    gamma_1, gamma_2 = math.atan2(root, v1), math.atan2(root, v2)
    arc = gamma_1 + gamma_2
    x = (2.0 * arc - radii.start - math.pi) / (math.pi - radii.start)
    y = 2.0 * min(1.0, ((gamma_1 - gamma_2) / max(math.pi - arc, 1e-300)) ** 2) - 1.0
    ty, ty_before = 1.0, y
    for j in range(len(radii.terms)):
        radii.terms[j], ty, ty_before = ty, 2.0 * y * ty - ty_before, ty
    sums = splat(0.0)
    for j in range(0, len(radii.terms), LANES):
        inner, tx, tx_before = splat(0.0), 1.0, x
        for row in range(len(radii.series)):
            inner += load(radii.series, (row, j)) * tx
            tx, tx_before = 2.0 * x * tx - tx_before, tx
        sums += inner * load(radii.terms, j)
    return total(sums) * (arc - radii.root_at)


@inline
def _turn(run: Run, radii: Radii, b: int, i1: int, i2: int, accuracy: int) -> tuple[float, float]:
    vb, v1, v2 = run.variances[b], run.variances[i1], run.variances[i2]
    box = radii.group[b], radii.group[i1], radii.group[i2]
    eta = radii.eta_high[box] if accuracy == UPPER else radii.eta_low[box]
    if accuracy == EXACT and eta != radii.eta_high[box]:
        eta = _interpolate(radii, vb, v1, v2)
    return (eta / radii.delta) ** 2 * (vb + v1 * v2 / (v1 + v2)), eta


@inline
def _better(run: Run, a: int, b: int) -> bool:
    return run.means[a] > run.means[b] or (run.means[a] == run.means[b] and a < b)


@device
def radius(run: Run, radii: Radii, a: int, b: int, c: int, accuracy: int) -> tuple[float, float]:
    """(η/δ_s)² and η. Taking the least, middle or largest of three keeps bounds on the three as bounds."""
    if radii.rule == ORACLE:
        if _better(run, b, a):
            a, b = b, a
        if _better(run, c, a):
            a, c = c, a
        return _turn(run, radii, a, b, c, accuracy)
    low, middle = _turn(run, radii, a, b, c, accuracy), _turn(run, radii, b, a, c, accuracy)
    high = _turn(run, radii, c, a, b, accuracy)
    if low[0] > middle[0]:
        low, middle = middle, low
    if middle[0] > high[0]:
        middle, high = high, middle
    if low[0] > middle[0]:
        low, middle = middle, low
    return low if radii.rule == MIN else middle if radii.rule == MIDDLE else high
