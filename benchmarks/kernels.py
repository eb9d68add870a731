"""Time per observation: against the plain baseline, against the generator, and across models."""

import itertools
import runpy
from pathlib import Path

import numpy as np

import rands_fast as rf
from benchmarks.measure import DELTA, THREADS, Figures, Runner, _Figures, engine, generator, nanoseconds, normal
from rands_fast.constants import ellipse

EXAMPLES = Path(__file__).parents[1] / "examples"
CORE = {
    "WangKim": rf.WangKim(delta=DELTA),
    "KNKnown": rf.KNKnown(delta=DELTA),
    "Paulson": rf.Paulson(delta=DELTA),
    "KN": rf.KN(delta=DELTA),
    "Ellipse": rf.Ellipse(delta=DELTA),
    "Ellipse-oracle": rf.Ellipse(delta=DELTA, rule="oracle"),
    "BIZ": rf.BIZ(delta=DELTA),
}
CASES = {
    **dict.fromkeys(["WangKim SC-EQUAL", "KN SC-EQUAL", "Ellipse SC-EQUAL"], (3, 25, 100, 1000)),
    "Ellipse SC-INC": (25, 100, 1000),
    **dict.fromkeys(["Ellipse-oracle SC-INC", "WangKim MDM-EQUAL", "KN MDM-EQUAL"], (25, 100)),
    **dict.fromkeys(["Ellipse MDM-EQUAL", "Ellipse MDM-INC", "Ellipse MDM-DEC"], (25, 100)),
    **dict.fromkeys(["KNKnown SC-EQUAL", "Paulson SC-EQUAL", "BIZ SC-EQUAL"], (25,)),
}


def _triplet_tables(model: rf.Model, rule: str) -> tuple[np.ndarray, np.ndarray]:
    """What plain.tables gives, without its minutes of root finding. Set-up is not timed."""
    k, triplets = model.k, np.array(list(itertools.combinations(range(model.k), 3)))
    turns = np.array([model.variances[np.roll(triplets, -b, axis=1)].T for b in range(3)])
    vb, v1, v2 = turns.transpose(1, 0, 2)
    eta = ellipse.series(k, 0.05)(*ellipse.angles(vb, v1, v2))
    radius = (eta / DELTA) ** 2 * (vb + v1 * v2 / (v1 + v2))
    pick = model.means[triplets].argmax(axis=1) if rule == "oracle" else radius.argmax(axis=0)
    tables = np.zeros((2, k, k, k))
    tables[:, *triplets.T] = np.array([eta, radius])[:, pick, np.arange(len(pick))]
    return tables[0], tables[1]


def baseline(procedure: rf.Procedure, model: rf.Model) -> Runner | None:
    import numba

    from benchmarks import plain

    numba.set_num_threads(min(THREADS, numba.config.NUMBA_NUM_THREADS))
    mu, var = model.means.copy(), model.variances.copy()
    if isinstance(procedure, rf.Ellipse):
        tables = _triplet_tables(model, procedure.rule) if model.k <= 100 else None
        return tables and (lambda n: plain.run_e(mu, var, *tables, DELTA, n)[1].sum())
    if isinstance(procedure, rf.KN):
        return lambda n: plain.run_kn(mu, var, 0.05, DELTA, 20, n)[1].sum()
    if isinstance(procedure, rf.BIZ):  # it has one thread, so it is credited with what all would do
        return lambda n: THREADS * plain.run_biz(mu, 1.0, 0.05, DELTA, n)[1].sum()
    eta, slope = procedure._region(model.k)
    return lambda n: plain.run_p(mu, var, eta, DELTA, n, slope)[1].sum()


class Baseline(_Figures):
    params = (
        [f"{name} k={k}" for name, sizes in CASES.items() for k in sizes],
        ["ns", "x generator", "plain ns", "speed-up"],
    )

    def setup_cache(self) -> Figures:
        figures = {}
        for name, sizes in CASES.items():
            procedure, configuration = CORE[name.split()[0]], name.split()[1].split("-")
            for k in sizes:
                model = normal(k, *configuration)
                rival = baseline(procedure, model)
                ours, floor, theirs = [
                    *nanoseconds([engine(procedure, model), generator(), *[rival] * bool(rival)]),
                    np.nan,
                ][:3]
                row = {"ns": ours, "x generator": ours / floor, "plain ns": theirs, "speed-up": theirs / ours}
                figures[f"{name} k={k}"] = row
        return figures


class Models(_Figures):
    """KN at k = 25 on each model, over KN on normal output; and a custom rule over the same rule built in."""

    params = (
        [
            "normal",
            "exponential",
            "lognormal",
            "equicorrelated",
            "ar1",
            "custom model",
            "inventory grid",
            "custom rule",
        ],
        ["ns", "ratio"],
    )

    def setup_cache(self) -> Figures:
        means = normal(25).means
        models = [
            normal(25),
            rf.Exponential(means),
            rf.Lognormal(means),
            rf.Normal(means, correlation=0.5),
            rf.AR1(means, phi=0.5),
            rf.CustomModel(lambda stream, system, params: params[0] + stream.normal(), means, 1, params=means),
        ]
        runners = [engine(CORE["KN"], model) for model in models] + [engine(rf.KN(delta=1), rf.Inventory("grid"))]
        custom = runpy.run_path(str(EXAMPLES / "custom_rule.py"))["procedure"]
        *times, own, built_in = nanoseconds([*runners, engine(custom, normal(25)), engine(CORE["WangKim"], normal(25))])
        figures = {name: {"ns": t, "ratio": t / times[0]} for name, t in zip(self.params[0], times, strict=False)}
        return figures | {"custom rule": {"ns": own, "ratio": own / built_in}}


class Peer(_Figures):
    """KN at k = 25 on one thread, beside that of sim-tools if it is installed."""

    params = (["sim-tools KN"], ["peer ns", "ns", "speed-up"])

    def setup_cache(self) -> Figures:
        try:
            from sim_tools.ovs.indifference_zone import KN
            from sim_tools.ovs.toy_models import custom_gaussian_model
        except ImportError:
            return {}

        def peer(n: int) -> float:
            model = custom_gaussian_model(normal(25).means, np.ones(25))
            procedure, observations = KN(model, 25, DELTA, n_0=20), 0
            for _ in range(n):
                procedure.solve()
                observations += procedure._allocations.sum()
            return observations

        theirs, ours = nanoseconds([peer, engine(CORE["KN"], normal(25), 1)], threads=1)
        return {"sim-tools KN": {"peer ns": theirs, "ns": ours, "speed-up": theirs / ours}}
