"""The rule's own twin is run, on data that end the run where the evidence is enough."""

import copy
import dataclasses
import importlib
import math

import numpy as np

import rands_fast as rf
from rands_fast.procedures.fixed_confidence.glr import constant_of
from tests.twins.fixed_confidence.shared import evidence, first_stage, is_binary
from tests.twins.shared import statistics, stepwise


def threshold(p, data, counts, b):
    t, k = counts.sum(), data.k
    name = p.threshold or ("garivier-kaufmann" if is_binary(p, data) and not p.delta else "mixture")
    if callable(name):
        return np.array([name(t, counts[b], n, k, p.alpha) for n in counts])
    width = math.log((k - 1) / p.alpha) + np.log((1 + counts[b]) * (1 + counts)) / 2
    if name == "kaufmann-koolen":
        return constant_of(name, k, p.alpha) + 4 * math.log(4 + math.log(t / 2))
    return {
        "mixture": (1 + 1 / np.minimum(counts[b], counts)) * width,
        "garivier-kaufmann": math.log(2 * t * (k - 1) / p.alpha),
        "heuristic": math.log((1 + math.log(t)) / p.alpha),
    }[name]


def glr(p, data):
    def is_enough(counts):
        means, variances, n, b = statistics(data, counts)
        return np.all(evidence(p, data, means, variances, n, b) > threshold(p, data, n, b))

    data, rule = copy.copy(data), dataclasses.replace(p.sampler, budget=10**12)
    data.is_enough = is_enough
    if isinstance(rule, rf.EqualAllocation):
        return stepwise(rule, data, lambda means, variances, counts, b: counts.argmin(), first_stage(p))
    if isinstance(rule, rf.EBTC | rf.Tracking):
        rule = dataclasses.replace(
            rule, delta=p.delta or None, output=p.output, known_variances=p.known_variances, n0=p.n0
        )
    path = type(rule).__module__.replace("rands_fast.procedures", "tests.twins")
    return getattr(importlib.import_module(path), path.rpartition(".")[2])(rule, data)
