"""`advise`: which procedure to use, judged on resampled pilot replications."""

import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.data import skewness
from rands_fast.data.designs import RESERVED
from rands_fast.data.replications import notes_on_a_guess, read_replications
from rands_fast.engine.result import Result
from rands_fast.engine.simulate import simulate
from rands_fast.models.empirical import Empirical
from rands_fast.procedures.base import Procedure, promise_of
from rands_fast.procedures.facts import INDEPENDENT
from rands_fast.procedures.large_k.bracket import Bracket
from rands_fast.procedures.large_k.gsp import GSP
from rands_fast.procedures.large_k.knockout import Knockout
from rands_fast.procedures.sequential.kn import KN
from rands_fast.procedures.sequential.uvp import UVP
from rands_fast.procedures.two_stage.nsgs import NSGS
from rands_fast.procedures.two_stage.rinott import Rinott
from rands_fast.support import checks, feedback
from rands_fast.support.checks import Array, InputError, counted
from rands_fast.support.printing import Printable, Table

_CANDIDATES = (KN, Bracket, UVP, Knockout, NSGS, GSP, Rinott)  # proven, for unknown and unequal variances
_TRIAL_RUNS, _FEWEST_RUNS, _MOST_RUNS = 4, 100, 2000  # the trial shows how many can be afforded
_MOST_FOR_KN = 20_000
_MOST_RATIO = 1e7  # of the variances' sum to δ²: a selection takes 10 to 100 times as many observations
_WORK = 2e8  # observations for each procedure, by default
_SMALL_PILOT = 20
_MOST_LISTED = 200
_YOUR_TABLE = "YOUR_DESIGNS"


@dataclass(frozen=True, repr=False)
class Advice(Printable):
    """What `advise` found: the `results`, fewest observations first, the `recommended` procedure, any `warnings` about
    the pilot, and the `command` to run. `guess` and `flags` are those of the pilot's `Replications`.
    """

    results: tuple[Result, ...]
    recommended: Procedure
    warnings: tuple[str, ...]
    command: str
    summary: str
    guess: str = ""
    flags: str = ""

    def to_dict(self) -> dict[str, Any]:
        rest = {"warnings": list(self.warnings), "command": self.command, "summary": self.summary}
        rest |= {"guess": self.guess, "flags": self.flags}
        results = [result.to_dict() for result in self.results]
        return {"format": 1, "results": results, "recommended": self.recommended.to_dict(), **rest}

    def _parts(self) -> Iterator[str | Table]:
        yield from notes_on_a_guess(self.guess, self.flags)
        yield self.summary
        yield f"Each procedure on resamples of that pilot, seed {self.results[0].seed}; 95% intervals"
        rows = [
            [
                r.procedure.name,
                f"{str(r.procedure.facts.promise.measure).upper()}, {r.guarantee}",
                str(r.rep),
                str(r.pgs),
                f"{r.macroreps:,}",
            ]
            for r in self.results
        ]
        yield Table(["procedure", "promise", "REP", "PGS", "resamples"], rows, labels=2)
        yield from (f"Warning: {warning}" for warning in self.warnings)
        yield promise_of(self.recommended, self.recommended.guarantee)
        if _YOUR_TABLE in self.command:
            yield f"Write the designs in a table under the heading 'system', and name it in place of {_YOUR_TABLE}."
        yield "To run it, with your simulator in place of ./simulator:"
        yield self.command


def _mean_correlation(values: Array) -> tuple[float, bool]:
    """Over all pairs of systems, and whether it is three standard errors above 0."""
    rows = values[~np.isnan(values).any(axis=1)]
    rows = rows[:, np.ptp(rows, axis=0) > 0] if len(rows) > 3 else rows[:, :0]
    n, k = rows.shape
    if k < 2:
        return 0.0, False
    z = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    rho = float((np.mean(z.sum(axis=1) ** 2) - k) / (k * (k - 1)))
    return rho, rho > max(0.1, 3 / math.sqrt(n * k * (k - 1) / 2))


def _warnings(model: Empirical, values: Array, delta: float, paired: bool) -> Iterator[str]:

    counts = (~np.isnan(values)).sum(axis=0)
    se = np.sqrt(model.variances / counts)
    if counts.min() < _SMALL_PILOT:
        yield (
            f"the pilot is too small to trust: with {counted(counts.min(), 'replication')} of a system, its "
            f"variance and tails are guesses. Run at least {_SMALL_PILOT} of each."
        )
    if np.median(se) > delta:
        yield (
            f"the pilot's means are uncertain by about {np.median(se):.3g}, which is more than delta. Resampling takes "
            "them as true, so the systems may be closer than they look, and REP several times as large."
        )
    if skew := skewness.warning(skewness.columns_of(values), model.systems, skewness.LONGER_FIRST_STAGE):
        yield skew
    rho, clear = _mean_correlation(values)
    if clear and not paired:
        yield (
            f"systems are correlated within a replication ({rho:.2f} on average), as under common random numbers "
            "(CRN). Add --paired to see what CRN would save."
        )
    if paired and not clear:
        yield f"the correlation between systems is only {rho:.2f} on average, so common random numbers save little."


def _grid(systems: Sequence[str]) -> dict[str, list[str]] | None:
    """The factors and their levels, if the systems are named as "s=20, S=60" and make a full grid."""
    pairs = [[part.partition("=") for part in name.split(", ")] for name in systems]
    levels: dict[str, list[str]] = {}
    for factor, _, level in dict.fromkeys(part for design in pairs for part in design):
        levels.setdefault(factor, []).append(level)
    are_alike = all([part[:2] for part in design] == [(name, "=") for name in levels] for design in pairs)
    return levels if are_alike and math.prod(map(len, levels.values())) == len(systems) else None


def _factors(systems: Sequence[str]) -> dict[str, list[str]]:
    """The factors whose full grid they are, or one factor that lists them. Empty if they cannot be listed."""
    levels = _grid(systems)
    if levels is None or levels.keys() & RESERVED:
        levels = {"system": list(systems)}
    listed = [level for own in levels.values() for level in own]
    return levels if len(listed) <= _MOST_LISTED and not any("," in level for level in listed) else {}


def _command(procedure: Any, model: Empirical, paired: bool) -> str:
    words = ["rands-fast", "select", procedure.name, "--delta", f"{procedure.delta:.12g}"]
    if procedure.alpha != 0.05:
        words += ["--alpha", f"{procedure.alpha:.12g}"]
    words += [flag for flag, is_set in (("--minimize", model.minimize), ("--crn", paired)) if is_set]
    factors = _factors(model.systems)
    for name, levels in factors.items():
        words += ["--factor", f"{name}={','.join(levels)}"]
    if not factors:
        words += ["--systems", _YOUR_TABLE]
    placeholders = " ".join(f"{{{name}}}" if name.isidentifier() else f'"{{{name}}}"' for name in factors or ["system"])
    return shlex.join([*words, "--command", f"./simulator {placeholders} {{seed}}", "--checkpoint", "run.json"])


def _require_a_usable_pilot(model: Empirical, delta: float) -> None:
    if not model.variances.any():
        raise InputError("no system varies in the pilot: it needs several replications of each, with different seeds")
    if (ratio := model.variances.sum() / delta**2) > _MOST_RATIO:
        raise InputError(
            f"delta = {delta:g} is so small beside the pilot's noise that a selection could take over "
            f"{10 * ratio:.1g} replications"
        )


def _candidates(k: int, paired: bool) -> list[Any]:
    fitting = [cls for cls in _CANDIDATES if not (paired and INDEPENDENT in cls.facts.assumes)]
    return [cls for cls in fitting if cls is not KN or k <= _MOST_FOR_KN]


def advise(
    data: Any,
    delta: float,
    *,
    alpha: float = 0.05,
    minimize: bool = False,
    paired: bool = False,
    macroreps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Advice:
    """Rank the procedures that fit a real simulator by the observations that they would need on output like a pilot's.

    Parameters
    ----------
    data : anything that `read_replications` takes, or its result
    paired : each row of the pilot shares its random numbers, and so will the selection
    macroreps : resamples for each procedure; by default 2,000, and down to 100 where they are long

    >>> pilot = np.random.default_rng(1).normal([1.0, 0.0, -2.0], size=(30, 3))
    >>> rf.advise(pilot, delta=0.5, seed=1).command.startswith("rands-fast select")
    True
    """
    table, delta, seed = read_replications(data), checks.positive("delta", delta), checks.seed(seed)
    model = Empirical(table, crn=checks.flag("paired", paired), minimize=minimize)
    _require_a_usable_pilot(model, delta)
    procedures = [cls(delta=delta, alpha=alpha) for cls in _candidates(model.k, paired)]
    results = []
    with feedback.bar(progress, len(procedures), "procedures") as bar:
        for procedure in procedures:
            rep = simulate(procedure, model, _TRIAL_RUNS, seed, threads=threads, progress=progress).rep.value
            n = int(np.clip(_WORK / rep, _FEWEST_RUNS, _MOST_RUNS)) if macroreps is None else macroreps
            results.append(simulate(procedure, model, n, seed, threads=threads, progress=False))
            bar.update()
    results.sort(key=lambda result: result.rep.value)
    warnings = list(_warnings(model, table.values, delta, paired))
    sound = [r for r in results if r.pgs.high >= 1 - alpha]
    if short := [r.procedure.name for r in results if r not in sound]:
        warnings.append(f"PGS is below {1 - alpha:g} on this pilot for {', '.join(short)}.")
    best = sound[0] if sound else max(results, key=lambda result: result.pgs.value)
    command = _command(best.procedure, model, paired)
    return Advice(tuple(results), best.procedure, tuple(warnings), command, table.summary, table.guess, table.flags)
