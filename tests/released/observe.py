"""Seeded results and the public interface, as plain values."""

import hashlib
import inspect

import numpy as np

import rands_fast as rf
from rands_fast.cli.main import cli


def normal(k, means="sc", variances="equal", delta=0.3, **options):
    return rf.Normal(rf.configs.means(means, k, delta), rf.configs.variances(variances, k, delta), **options)


def tied(k):
    """Output of 0, 1 and 2, with duplicate and constant systems."""
    i, j = np.meshgrid(np.arange(k) % max(3, k // 2), np.arange(24))
    return rf.Empirical((i * i * j + j * j * (i % 5) + i * j // 3) % 3)


def draw(stream, system, params):
    others = stream.exponential() - stream.gamma(1.0) + stream.poisson(2.0) - stream.integers(5) + stream.uniform()
    return params[0] + stream.normal() + 0.1 * others


def one_normal(stream, system, params):
    return params[0] + stream.normal()


def rule(s, margins):
    for p in range(len(margins)):
        margins[p] = s.sums[p] - s.sums.max() + 12.0


def step(s, more):
    if s.stage == 30:
        return np.argmax(s.means)
    more[np.argmax(s.means + np.sqrt(s.variances / s.counts))] = 3
    return -1


def measures(k):
    i = np.arange(k)
    return rf.Measures(x=normal(k, "mdm"), y=rf.Normal(np.cos(i)), z=rf.Normal(1.5 + np.sin(2 * i), 2))


@rf.procedure
def own(sim, *, budget):
    sim.sample_all(3)
    while sim.spent < budget - 2:
        noise = sim.rng.normal() + sim.rng.gamma(0.7) - sim.rng.gamma(2.5) + sim.rng.exponential() - sim.rng.uniform()
        sim.sample(np.argmax(sim.means + noise * np.sqrt(sim.variances / sim.counts)))
        sim.sample_many((sim.rng.integers(sim.k), int(sim.rng.poisson(2.0)) % sim.k))
    return np.argmax(sim.means)


def among_the_best_two(answer, truth):
    return (truth.means > truth.means[answer]).sum() < 2


@rf.procedure(judge=among_the_best_two)
def judged(sim, *, budget):
    sim.sample_all(budget // sim.k)
    sim.record("spread", sim.means.max() - sim.means.min())
    return np.argmax(sim.means)


_OURS = ("np", "normal", "tied", "measures", "draw", "one_normal", "rule", "step", "own", "judged")
NAMES = vars(rf) | {name: globals()[name] for name in _OURS}


def _digest(numbers, kind="<i8"):
    return hashlib.sha256(np.array(numbers, kind).tobytes()).hexdigest()[:12]


def seeded(case):
    """Every outcome that the result shows. A case is the arguments of `simulate`, as text."""
    result = eval(f"simulate({case}, seed=11, keep=True)", dict(NAMES))
    shown = result.to_dict()
    estimates = {name: each for name, each in shown.items() if isinstance(each, dict) and "se" in each}
    estimates.pop("rep_over_bound", None)  # REP over a constant that SciPy finds
    estimates |= shown.get("recorded", {})
    return {
        **{name: each["value"] for name, each in estimates.items()},
        "truncated": result.truncated,
        "runs": _digest([result.selected, result.observations]),
        "answers": _digest(np.hstack(list(result.answers))),
        "by_system": _digest([each.value for each in result.rep_by_system], "<f8"),
        "quantiles": _digest([each["value"] for each in shown["rep_quantiles"].values()], "<f8"),
    }


def _parameters(function):
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def _members(prefix, holder, names):
    for name in names:
        item, path = getattr(holder, name), f"{prefix}.{name}"
        is_error = inspect.isclass(item) and issubclass(item, BaseException)
        yield path, _parameters(item) if callable(item) and not is_error else []
        if inspect.ismodule(item):
            yield from _members(path, item, item.__all__)
        elif inspect.isclass(item):
            own = {key for base in item.__mro__ if base.__module__.startswith("rands_fast") for key in vars(base)}
            yield from _members(path, item, sorted(key for key in own if not key.startswith("_")))


def interface():
    """Each public name with its parameters, and each command with its flags."""
    flags = {
        name: [flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)]
        for name, command in cli.commands.items()
    }
    return dict(_members("rf", rf, rf.__all__)), flags
