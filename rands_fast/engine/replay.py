"""One macro-replication, in full."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rands_fast.engine.answers import has_whole_answers
from rands_fast.engine.job import Job
from rands_fast.engine.tally import Counts
from rands_fast.engine.workspace import Workspace, compile_for
from rands_fast.models.base import Model, stream
from rands_fast.procedures.base import Procedure
from rands_fast.procedures.custom.procedure import uncompiled
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

_MOST_SUMS = 100_000_000


def eliminations(run: Any) -> tuple[tuple[int, int], ...]:
    """(stage, system) for all that a finished run eliminated, in order."""
    from rands_kernels.run import NEVER

    return tuple(sorted((stage, i) for i, stage in enumerate(run.left.tolist()) if stage != NEVER))


def gaps(run: Any) -> dict[int, list[range]]:
    """By system, the replications that it skipped to stay aligned with its opponents."""
    found: dict[int, list[range]] = {}
    for i, first, stop in run.gaps[: run.n_gaps].tolist():
        found.setdefault(i, []).append(range(first, stop))
    return found


class Replay(Printable):
    """What `replay` found.

    Attributes
    ----------
    sums : array of shape (k, largest count)
        ``sums[i, r - 1]`` is the sum of the first r observations that system i used, and NaN beyond them.
    counts : array of length k
    eliminations : tuple of (stage, system), in order
    answer, recorded
        The whole answer, as in `Result.answers`, and the values that were given to ``sim.record``.
    selected, observations, correct, truncated, procedure, model, minimize, seed, macrorep
    """

    def __init__(self, job: Job, seed: int, macrorep: int) -> None:
        job.keeps_answers = has_whole_answers(job.procedure)
        compile_for([job])
        workspace = Workspace(job, 1, np.zeros(1, np.int64))
        chunk = workspace.simulate(seed, macrorep, 1)[0]
        k = job.model.k
        self.procedure = job.procedure
        self.model = job.model
        self.minimize = job.minimize
        self.seed = seed
        self.macrorep = macrorep
        self.selected = int(chunk.selected[0])
        self.observations = int(chunk.observations[0])
        self.answer: Any = chunk.answers[0] if job.keeps_answers else self.selected
        self.recorded = dict(zip(job.setup.plan.records, workspace.run.recorded.tolist(), strict=False))
        self._share = float(chunk.values["correct"][0])  # only a user's judge gives anything between 0 and 1
        self.correct = self._share == 1
        self.truncated = bool(chunk.tally["truncated"])
        self.counts: Counts = workspace.run.used[:k].copy()
        self.eliminations = eliminations(workspace.run)
        self._gaps = gaps(workspace.run)

    @property
    def sums(self) -> Array:
        if not hasattr(self, "_sums"):
            k = self.model.k
            longest = int(self.counts.max())
            reached = max([longest, *(self.counts[i] + sum(map(len, own)) for i, own in self._gaps.items())])
            if k * reached > _MOST_SUMS:
                raise InputError(
                    f"the sums of {k:,} systems over {reached:,} stages would need {8e-9 * k * reached:,.1f} GB"
                )
            sample = self.model.sample(reached, self.seed, self.macrorep)
            for i, own in self._gaps.items():
                used = np.delete(sample[i], np.concatenate(own))
                sample[i, : len(used)] = used
            self._sums = np.cumsum(sample[:, :longest], axis=1)
            self._sums[np.arange(longest) >= self.counts[:, None]] = np.nan
        return self._sums

    def to_frame(self) -> Any:
        """The sums as a pandas data frame, with a row for each stage and a column for each system."""
        pandas = require("pandas", "tables")
        return pandas.DataFrame(self.sums.T, index=pandas.RangeIndex(1, self.sums.shape[1] + 1, name="stage"))

    def _parts(self) -> Iterator[str | Table]:
        yield f"{self.procedure!r} on {self.model!r}, seed {self.seed}, macro-replication {self.macrorep}"
        verdict = {0.0: "incorrect", 1.0: "correct"}.get(self._share, f"{self._share:.3g} of it correct")
        verdict += ", truncated" if self.truncated else ""
        answer = f"system {self.selected}" if self.selected >= 0 else "none as feasible"
        if self.procedure.facts.goal.lists_its_answer:
            yield f"Answered {self.answer} ({verdict}) after {self.observations:,} observations."
            return
        yield f"Selected {answer} ({verdict}) after {self.observations:,} observations."
        if len(self.eliminations) > 50:
            yield f"The last 50 of {len(self.eliminations):,} eliminations:"
        yield Table(["stage", "system that left"], [[str(r), str(i)] for r, i in self.eliminations[-50:]], labels=0)


def replay(
    procedure: Procedure,
    model: Model,
    seed: int,
    macrorep: int = 0,
    *,
    minimize: bool | None = None,
    max_observations: int | None = None,
    compiled: bool = True,
) -> Replay:
    """Run one macro-replication of a simulation alone: its sums by stage, and who left when.

    With ``compiled=False`` Python itself runs a function under `procedure`, so that `print` and a debugger work.

    >>> run = rf.replay(rf.WangKim(delta=0.3), rf.Normal([0.3, 0.0, 0.0]), seed=1, macrorep=7)
    >>> len(run.eliminations), run.sums.shape[0]
    (2, 3)
    """
    if checks.flag("compiled", compiled):
        return Replay(Job(procedure, model, minimize, max_observations), *stream(seed, macrorep))
    job = Job(uncompiled(procedure), model, minimize, max_observations)
    try:
        return Replay(job, *stream(seed, macrorep))
    except InputError:
        if errors := job.setup.plan.kernel.error:
            raise errors[0] from None  # the function's own, with its traceback
        raise
