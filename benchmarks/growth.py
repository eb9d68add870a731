"""How every procedure's time and memory grow with k."""

import math
import tracemalloc

import numpy as np

import rands_fast as rf
from benchmarks.measure import DELTA, Figures, Runner, _Figures, nanoseconds, normal
from rands_fast import catalogue, goals
from rands_fast.engine.job import LONGEST_CHUNK, Job
from rands_fast.engine.workspace import Workspace

SIZES = (100, 1_000, 10_000)
UNCONSTRAINED = [
    name
    for name, cls in catalogue.PROCEDURES.items()
    if not {"constraints", "aims"} & {*catalogue.required(cls)} and not cls.facts.goal.needs_contexts
]


def example(name: str, k: int) -> tuple[rf.Procedure, rf.Model]:
    """Under SC, with a budget of 50k. Ratios grow with k, or counting wins would take k² observations."""
    cls = catalogue.PROCEDURES[name]
    values = {
        "delta": DELTA,
        "theta": k / 5 if cls.facts.goal is goals.LIKELIEST else 1.6,
        "budget": 50 * k,
        "floor": 0.5,
        "m": 5,
    }
    own = {"gupta": {"n": 160}, "avc": {"n": 50}, "bernoulli-difference": {"delta": 0.1}}.get(name, {})
    own |= {"budget": values["budget"]} if catalogue.family_of(cls) == "Fixed budget" else {}
    own |= {"budget": values["budget"]} if name in ("ebtc", "tracking") else {}
    own |= {"delta": DELTA} if name in ("glr", "lucb", "open-bracket") else {}
    procedure = cls(**{key: values[key] for key in catalogue.required(cls)} | own)
    return procedure, rf.Bernoulli(np.r_[0.6, np.full(k - 1, 0.48)]) if name.startswith("bernoulli") else normal(k)


def kernels(procedure: rf.Procedure, model: rf.Model) -> Runner:
    """On one thread, with planning and allocation done."""
    workspace = Workspace(Job(procedure, model), LONGEST_CHUNK, np.zeros(1, np.int64))

    def run(n: int) -> float:
        sizes = (min(LONGEST_CHUNK, n - first) for first in range(0, n, LONGEST_CHUNK))
        return sum(float(workspace.simulate(1, 0, size)[0].observations.sum()) for size in sizes)

    return run


def units(procedure: rf.Procedure, model: rf.Model) -> float:
    """Its time for an observation over WangKim's at k = 1,000, the two taking turns."""
    unit, own = nanoseconds([kernels(rf.WangKim(delta=DELTA), normal(1000)), kernels(procedure, model)], 1, each=0.06)
    return own / unit


def megabytes(procedure: rf.Procedure, model: rf.Model) -> float:
    job = Job(procedure, model)
    tracemalloc.start()
    Workspace(job, 1, np.zeros(1, np.int64))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _one_normal(stream, system, params):
    return params[0] + stream.normal()


OTHERS = {
    "ellipse, MDM-DEC": lambda k: (rf.Ellipse(delta=DELTA), normal(k, "mdm", "dec")),
    "wang-kim, custom model": lambda k: (
        rf.WangKim(delta=DELTA),
        rf.CustomModel(_one_normal, normal(k).means, 1, params=normal(k).means),
    ),
}


class Growth(_Figures):
    params = ([*UNCONSTRAINED, *OTHERS], [*(f"k={k}" for k in SIZES), f"MB at k={SIZES[-1]}"])

    def setup_cache(self) -> Figures:
        figures: Figures = {}
        for name in self.params[0]:
            row = figures[name] = {}
            for k in SIZES[:2] if name in ("adaptive-ellipse", "tracking") else SIZES:
                case = OTHERS[name](k) if name in OTHERS else example(name, k)
                row[f"k={k}"] = units(*case)
            row[self.params[1][-1]] = megabytes(*case) if k == SIZES[-1] else math.nan
        return figures
