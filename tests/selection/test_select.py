import dataclasses
import json
import math
import runpy
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from tests.suite import PROCEDURES, ROOT, each, standard_model

KN, MEANS = rf.KN(delta=0.5, n0=5), [0.0, 0.5, 0.1]


def normal(mean, rng):
    return rng.normal(mean)


@each([p for p in PROCEDURES if getattr(p, "rule", "") != "oracle" and p.name != "glynn-juneja"])
@pytest.mark.parametrize(("sign", "variances"), [(1, "inc"), (-1, "equal")])
def test_select_fed_the_models_sample_is_the_engine(procedure, sign, variances):
    model = standard_model(procedure, 6, variances, sign)
    if hasattr(procedure, "variances"):
        procedure = dataclasses.replace(procedure, variances=model.variances)
    if getattr(procedure, "known_variances", None):
        procedure = dataclasses.replace(procedure, known_variances=model.variances)
    for seed in range(4):
        run, calls = rf.replay(procedure, model, seed), Counter()
        x = model.sample(run.counts.max(), seed)

        def simulator(system, rng, x=x, calls=calls):
            calls[system] += 1
            return x[system, calls[system] - 1]

        chosen = rf.select(procedure, simulator, systems=6, minimize=model.minimize, seed=seed)
        assert (6 if chosen.index is None else chosen.index) == run.selected
        assert (
            chosen.counts.tolist() == run.counts.tolist() == [calls[i] for i in range(6)]
        )  # nothing asked for in vain
        assert chosen.eliminated == [i for _, i in run.eliminations if i < 6 and not procedure.facts.is_open]


def test_executors_give_the_same_result():
    alone = rf.select(KN, normal, MEANS, seed=1).to_dict()
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2)):
        with pool:
            assert rf.select(KN, normal, MEANS, seed=1, executor=pool).to_dict() == alone


@pytest.mark.parametrize("crn", [False, True])
def test_streams(crn):
    drawn = {"a": [], "b": []}

    def simulator(system, rng):
        drawn[system].append((rng.random(), rng.spawn(2)[1].random()))
        return rng.normal()

    rf.select(rf.EqualAllocation(budget=2000), simulator, ["a", "b"], seed=1, crn=crn)
    assert (drawn["a"] == drawn["b"]) == crn
    assert len(set(np.ravel(drawn["a"]))) == 2000
    assert abs(np.mean(drawn["a"]) - 0.5) < 4 * math.sqrt(1 / 12 / 2000)


def test_the_result():
    chosen = rf.select(rf.Rinott(delta=0.5), normal, [3.0, 1.0, 2.0], minimize=True, seed=1)
    assert (chosen.best, chosen.index, chosen.kept) == (1.0, 1, [1.0])
    lead = chosen.means - chosen.means[[1, 2, 1]]
    np.testing.assert_allclose(chosen.mcb, np.column_stack([np.minimum(0, lead - 0.5), np.maximum(0, lead + 0.5)]))
    assert chosen.guarantee.startswith(
        "Guarantee (proven): Rinott selects the best system with probability at least 0.95"
    )
    assert chosen.to_frame()["count"].sum() == chosen.observations
    under_crn = rf.select(rf.Rinott(delta=0.5), normal, MEANS, seed=1, crn=True)
    assert (under_crn.mcb, "break that independence" in under_crn.guarantee) == (None, True)
    capped = rf.select(KN, lambda label, rng: rng.normal(), ["<b>", "&"], seed=1, max_observations=12)
    assert (capped.truncated, capped.observations, capped.guarantee[:12]) == (True, 12, "No guarantee")
    assert "<b>" not in capped._repr_html_()
    assert rf.select(rf.Kim(delta=0.5, standard_value=9), normal, MEANS, seed=1).best is None


@given(st.randoms(use_true_random=False), st.sampled_from([KN, rf.NSGS(delta=1, n0=5), rf.AdaptiveEllipse(delta=0.7)]))
@settings(max_examples=15)
def test_ask_and_tell_in_any_order_across_saves(tmp_path_factory, random, procedure):
    path, model = tmp_path_factory.mktemp("selector") / "state.json", rf.Normal(MEANS)
    x, selector = model.sample(3000, 4), rf.Selector(procedure, [(1, 2), "b", 3.5], seed=4)
    while not selector.done:
        requests = selector.ask()
        for i, j in random.sample(requests, random.randint(1, len(requests))):
            selector.tell(i, j, x[i, j])
        if random.random() < 0.2:
            selector.save(path)
            selector = rf.Selector.load(path)
    assert selector.result().counts.tolist() == rf.replay(procedure, model, 4).counts.tolist()
    assert selector.systems == [(1, 2), "b", 3.5]


def test_tell_refuses_what_it_cannot_use():
    selector = rf.Selector(KN, ["a", "b"])
    selector.tell(0, 2, 1.0)
    selector.tell(0, 2, 1.0)
    for arguments, message in [
        ((0, 2, 2.0), "told before"),
        ((0, 5, 1.0), "not been asked"),
        ((1, 0, "x"), "'b', replication 0 gave 'x'"),
    ]:
        with pytest.raises(rf.InputError, match=message):
            selector.tell(*arguments)
    with pytest.raises(rf.InputError, match="not finished"):
        selector.result()
    assert (selector.observations, len(selector.ask())) == (1, 9)


@pytest.mark.parametrize("threads", [0, 3])
@pytest.mark.parametrize("trouble", [RuntimeError("licence"), math.nan, None, KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("by_file", [False, True])
def test_nothing_paid_for_is_lost(tmp_path, threads, trouble, by_file):
    paid, troubles = [], [trouble]

    def simulator(mean, rng):
        if mean == 0.5 and paid.count(0.5) == 7 and troubles:
            if isinstance(troubles[0], BaseException):
                raise troubles.pop()
            return troubles.pop()
        paid.append(mean)
        return rng.normal(mean)

    with ThreadPoolExecutor(3) as pool:
        options = {
            "seed": 1,
            "executor": pool if threads else None,
            "checkpoint": tmp_path / "c.json" if by_file else None,
        }
        with pytest.raises((rf.SimulatorError, rf.Interrupted), match=r"system 0\.5, replication 7") as caught:
            rf.select(KN, simulator, MEANS, **options)
        resumed = rf.select(KN, simulator, MEANS, resume=None if by_file else caught.value.selector, **options)
    assert resumed.to_dict() == rf.select(KN, normal, MEANS, seed=1).to_dict()
    assert len(paid) == resumed.observations


def test_a_checkpoint_is_not_mixed_with_other_settings(tmp_path):
    path = tmp_path / "c.json"
    rf.select(KN, normal, MEANS, seed=1, checkpoint=path)
    before = path.read_bytes()
    for procedure, systems, options in [
        (KN, MEANS, {"seed": 2}),
        (KN, MEANS, {"crn": True}),
        (KN, [1, 2, 3], {}),
        (rf.KN(delta=1), MEANS, {}),
    ]:
        with pytest.raises(rf.InputError, match="other"):
            rf.select(procedure, normal, systems, checkpoint=path, **options)
    assert path.read_bytes() == before
    for content, message in [
        (before[:99], "damaged"),
        (json.dumps(json.loads(before) | {"format": 5}).encode(), "upgrade"),
    ]:
        path.write_bytes(content)
        with pytest.raises(rf.InputError, match=message):
            rf.Selector.load(path)


def test_the_simpy_example():
    found = runpy.run_path(str(ROOT / "examples" / "simpy_clinic.py"))
    chosen = rf.select(rf.KN(delta=50), found["daily_cost"], found["STAFFINGS"], minimize=True, crn=True, seed=1)
    plain = {
        s: np.mean([found["daily_cost"](s, np.random.default_rng(n)) for n in range(150)]) for s in found["STAFFINGS"]
    }
    assert plain[chosen.best] < min(plain.values()) + 50
