"""One macro-replication inside its continuation region."""

import math
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.engine.replay import Replay
from rands_fast.procedures.base import terms_of
from rands_fast.procedures.labels import in_print
from rands_fast.procedures.sequential.ellipse import Ellipse, triplet_eta
from rands_fast.procedures.sequential.ellipse_bounds import RULES
from rands_fast.procedures.sequential.kn import KN, kn_region
from rands_fast.procedures.sequential.pairwise import Pairwise, pairwise_region
from rands_fast.support import checks
from rands_fast.support.checks import Array

_MOST_NAMED = 7


def _truth(run: Replay) -> tuple[Array, Array]:
    """The merits, and the variances that the procedure took as known."""
    means, variances = run.model.instance(run.seed, run.macrorep)
    given = terms_of(run.procedure).variances
    return -means if run.minimize else means, variances if given is None else np.broadcast_to(given, run.model.k)


def ellipse_radius(run: Replay, procedure: Ellipse) -> float:
    """η/δ_s for three systems."""
    merits, v = _truth(run)
    radii = []
    for b in range(3):
        vb, v1, v2 = np.roll(v, -b)
        eta = triplet_eta(procedure, 3, (vb, v1, v2))
        radii.append(eta / procedure.delta * math.sqrt(vb + v1 * v2 / (v1 + v2)))
    return float(
        radii[int(merits.argmax())] if procedure.rule == "oracle" else sorted(radii)[RULES.index(procedure.rule)]
    )


def _in_ellipse(run: Replay, procedure: Ellipse, ax: Any) -> None:
    v = _truth(run)[1]
    last = int(run.counts.min())
    root = np.linalg.cholesky([[v[0] + v[2], v[2]], [v[2], v[1] + v[2]]])
    angle = np.linspace(0, 2 * math.pi, 361)
    edge = ellipse_radius(run, procedure) * root @ [np.cos(angle), np.sin(angle)]
    path = np.pad(run.sums[:2, :last] - run.sums[2, :last], ((0, 0), (1, 0)))
    outcome = f"system {run.eliminations[0][1]} leaves at stage {last}" if run.eliminations else "truncated"
    entries = {
        "continuation region": ax.fill(*edge, facecolor="0.94", edgecolor="0.3")[0],
        "path": ax.plot(*path, color=style.COLOURS[0], marker=".", markersize=3, linewidth=0.9)[0],
        "start": ax.plot(0, 0, "ko")[0],
        outcome: ax.plot(*path[:, -1], "X", color=style.COLOURS[1], markersize=9)[0],
    }
    ax.set(xlabel="$S_0 - S_2$", ylabel="$S_1 - S_2$")
    ax.set_aspect("equal", adjustable="datalim")
    style.legend(ax, entries)


def _triangles(run: Replay, winner: int) -> tuple[Array, float] | None:
    """Each system's a against the winner, and λ."""
    procedure = run.procedure
    k = run.model.k
    if isinstance(procedure, Pairwise):
        (eta, slope) = pairwise_region(procedure, k)
        v = _truth(run)[1]
        return eta * (v + v[winner]) / procedure.delta, slope
    if isinstance(procedure, KN):
        (scale, slope) = kn_region(procedure, k)
        first = run.model.sample(procedure.n0, run.seed, run.macrorep)
        return scale * np.var(first - first[winner], axis=1, ddof=1), slope
    return None


def _against_winner(run: Replay, ax: Any) -> None:
    winner = min(run.selected, run.model.k - 1)
    entries = {}
    sums = run.sums
    triangles = _triangles(run, winner)
    stages = np.arange(1, sums.shape[1] + 1)
    reference = np.where(
        np.isnan(sums[winner]), stages * sums[winner, run.counts[winner] - 1] / run.counts[winner], sums[winner]
    )
    rivals = [i for i in np.argsort(-run.counts, kind="stable")[:200].tolist() if i != winner and run.counts[i]]
    for n, i in enumerate(rivals):
        named = n < _MOST_NAMED
        count = run.counts[i]
        colour = style.COLOURS[n] if named else "0.75"
        path = (sums[i] - reference)[:count]
        marks = {"marker": style.series(n)["marker"], "markevery": [-1], "zorder": 3} if named else {}
        line = ax.plot(stages[:count], path, color=colour, linewidth=1.1 if named else 0.6, **marks)[0]
        if named:
            entries[f"system {i}"] = line
        if named and triangles:
            room = np.maximum(triangles[0][i] - triangles[1] * stages[:count], 0)
            ax.plot(stages[:count], np.column_stack([room, -room]), color=colour, linestyle="--", linewidth=0.8)
    if triangles:
        entries["regions" if style.is_narrow(ax) else "continuation regions"] = ax.plot([], [], "k--", linewidth=0.8)[0]
    ax.axhline(0, color="0.4", linewidth=0.8)
    ax.set(xlabel="observations of each system, r", ylabel=f"sum, less that of system {winner}")
    style.legend(ax, entries)


def replay(run: Replay, *, ax: Any = None) -> Any:
    """Plot the result of `rands_fast.replay`.

    For Ellipse on three systems this is the path inside its ellipse. Otherwise it is each system's sum against the
    selected one's, with the triangular regions of KN, KNKnown, Paulson and WangKim. Another system may eliminate one
    first.
    """
    checks.instance("run", run, Replay, "replay")
    ax = style.axes(ax)
    if isinstance(run.procedure, Ellipse) and run.model.k == 3 and np.count_nonzero(_truth(run)[1]) >= 2:
        _in_ellipse(run, run.procedure, ax)
    else:
        _against_winner(run, ax)
    style.title(ax, f"{in_print(run.procedure.name)}, seed {run.seed}, macro-replication {run.macrorep}")
    return ax
