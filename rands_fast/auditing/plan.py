"""What an audit will run."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

from rands_fast import goals
from rands_fast.auditing import battery
from rands_fast.auditing.result import table_of
from rands_fast.auditing.trials import Trial, has_no_delta, is_called, job_for, require_known, sharpened
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.procedures.setup import require_procedure
from rands_fast.support import checks
from rands_fast.support.checks import InputError, counted
from rands_fast.support.printing import Printable, Table

KS = (2, 3, 5, 10, 25)
_FURTHER_K = 100  # where there is no δ, since thresholds that forget k fail only as it grows
_RATIOS = (0.001, 100)


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed and name != "stress":
        raise InputError(f"{name} must have at least one value")
    return listed


def _usual_ks(procedure: Procedure) -> list[int]:
    """The best m need more systems than that."""
    m = terms_of(procedure).m or 1
    return sorted({m + 1, *(k for k in KS if k > m), max(*KS, 2 * m)})


def _variants(procedure: Any, n0: Any) -> list[Procedure]:
    own: Any = terms_of(procedure).n0
    if n0 is not None:
        if own is None:
            raise InputError(f"{type(procedure).__name__} has no n0")
        return [dataclasses.replace(procedure, n0=each) for each in _listed("n0", n0)]
    try:
        return [procedure] + ([dataclasses.replace(procedure, n0=own // 2)] if own and own >= 10 else [])
    except InputError:  # half is fewer than the procedure allows
        return [procedure]


def _require_auditable(procedure: Procedure) -> None:
    require_procedure(procedure)
    name = type(procedure).__name__
    if procedure.facts.promise.measure is None:
        remedy = "calibrate its budget instead" if terms_of(procedure).takes_budget else "give it a parameter alpha"
        raise InputError(f"{name} promises no PCS, so there is nothing to audit; {remedy}")
    if procedure.facts.goal is goals.OWN:
        raise InputError(f"only you know the hardest cases for {name}'s judge, so simulate it on those, as in a study")
    if procedure.facts.goal is goals.POLICY:
        raise InputError(f"{name}'s hardest case depends on your points: simulate it where one design leads by delta")
    if terms_of(procedure).variances is not None or isinstance(terms_of(procedure).n0, tuple):
        raise InputError("an audit varies k and the variances, so leave out the procedure's variances= and lists in n0")


class Plan(Printable):
    """The arguments are those of `audit`. Printed, it is a dry run."""

    def __init__(
        self,
        procedure: Procedure,
        k: Any = KS,
        n0: Any = None,
        ratio: Any = None,
        stress: Any = (),
        cells: Any = None,
        search: bool = True,
        sharp: bool | None = None,
    ) -> None:
        _require_auditable(procedure)
        self.procedure = procedure
        self.sharp = None if sharp is None else checks.flag("sharp", sharp)
        self.searches = bool(search and battery.is_searchable(procedure))
        self.searched_ks = _usual_ks(procedure) if k is KS else [checks.systems(each) for each in _listed("k", k)]
        ks = self.searched_ks
        if k is KS and has_no_delta(procedure) and max(ks) < _FURTHER_K:
            ks = [*ks, _FURTHER_K]
        self.ratios: list[float | None] = [None]
        if ratio is not None:
            self.ratios = [checks.real("ratio", each, *_RATIOS) for each in _listed("ratio", ratio)]
        stress = [checks.choice("stress", word, battery.STRESSES) for word in _listed("stress", stress)]
        cases = [
            (description, variant, model, asked)
            for asked in self.ratios
            for variant in _variants(procedure, n0)
            for each in ks
            for description, model in battery.cases(variant, each, stress, asked)
        ]
        if cells is not None:
            words = [str(word) for word in _listed("cells", cells)]
            require_known(words, [case[0] for case in cases])
            cases = [case for case in cases if any(is_called(case[0], word) for word in words)]
        self.trials = [
            Trial(description, sharpened(job_for(variant, model, asked), self.sharp))
            for description, variant, model, asked in cases
        ]

    def to_dict(self) -> dict[str, Any]:
        cells = [
            {
                "name": trial.name,
                "description": trial.description,
                "estimator": trial.job.estimator.name,
                "procedure": trial.job.procedure.to_dict(),
                "model": trial.job.model.to_dict(),
            }
            for trial in self.trials
        ]
        return {"format": 1, "procedure": self.procedure.to_dict(), "search": self.searches, "cells": cells}

    def _parts(self) -> Iterator[str | Table]:
        yield f"Audit of {self.procedure!r}: {counted(len(self.trials), 'cell')}, not run"
        jobs = [trial.job for trial in self.trials]
        first = {
            "cell": [trial.name for trial in self.trials],
            "method": [
                f"{job.estimator.name}, bridged" if job.model.facts.bridged else job.estimator.name for job in jobs
            ],
        }
        yield table_of(first, [(job.procedure, job.model) for job in jobs], {})
        if self.searches:
            yield "A search for the worst configuration would follow, of about 750,000 runs; --no-search leaves it out."
