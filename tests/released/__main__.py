"""Print what the installed release does, as the JSON that `test_released.py` holds later ones to."""

import json

from tests.released.observe import interface, seeded
from tests.suite import CONSTRAINED, PROCEDURES, is_binary

MEANS = "[0.3, 0, 0, -0.2]"
MODELS = [
    *(f"Normal({MEANS}, {more})" for more in ("correlation=0.5", "correlation=-0.2", "covariance=np.eye(4) + 0.5")),
    *(
        f"{name}({MEANS}, [1, 2, 1, 0.5], crn={crn})"
        for name in ("Exponential", "Uniform", "Gamma", "Lognormal", "StudentT", "ContaminatedNormal", "AR1")
        for crn in (False, 0.5)
    ),
    f"Distribution('weibull_min(1.5)', {MEANS}, 1, skew='left')",
    "Distribution(['poisson(3)', 'binom(6, 0.45)', 'geom(0.5, loc=1)', 'betabinom(5, 2, 2)', 'logser(0.6)'])",
    "Distribution(['exponnorm(1.5)', 'norm(1.2, 1)'])",
    "MM1([2, 1.8, 1.7])",
    "Bernoulli([0.6, 0.3, 0.3], crn=True)",
    "Multinomial([0.6, 0.2, 0.2])",
    "Inventory()",
    "Inventory(crn=True)",
    f"BatchMeans(AR1({MEANS}), 5)",
    "RandomInstances(6, 'norm(0, 1)', 'uniform(1, 2)', lead=0.3)",
    "RandomInstances(6, 'poisson(2)', noise=Exponential([0] * 6))",
    f"CustomModel(draw, {MEANS}, 1, params={MEANS})",
    f"CustomModel(one_normal, {MEANS}, 1, params={MEANS}, crn=True)",
    f"Normal({MEANS}, [1, 2, 1, 0.5], sampling='bridge')",
    f"Normal({MEANS}, correlation=0.5, sampling='bridge')",
    "FlowLine(6, 4, observe='throughput')",
    "FlowLine(6, 4, observe='throughput', steady_start=True, crn=True)",
]
LARGE = {
    "KN(delta=0.3)": 3000,
    "Kim(delta=0.3, standard=5)": 1200,
    "KNPlusPlus(delta=0.3, n0=40)": 1200,
    "MinimumSwitching(delta=0.3)": 1500,
    "BIZ(delta=0.3)": 600,
    "BIZUnknown(delta=0.3)": 1000,
    "AdaptiveEllipse(delta=0.3)": 400,
    "Ellipse(delta=0.3)": 200,
    "Ellipse(delta=0.3, rule='oracle')": 100,
    "WangKim(delta=0.3)": 3000,
    "GroupScreening(delta=0.3)": 1000,
    "OCBA(budget=100_000)": 2000,
    "ChickInoue(budget=100_000)": 2000,
    "OCBAm(budget=30_000, m=7)": 600,
    "KnowledgeGradient(budget=20_000)": 600,
    "Bracket(delta=0.3)": 1000,
    "Knockout(delta=0.3)": 1000,
    "FixedBudgetKnockout(budget=100_000)": 1000,
    "SequentialHalving(budget=100_000)": 1000,
    "AOAP(budget=9_000, n0=5)": 600,
    "BOLD(budget=9_000, n0=5)": 600,
    "GCEI(budget=9_000, n0=5)": 600,
    "TopTwo(budget=6_000, n0=5)": 600,
    "ExploreFirstGreedy(budget=30_000)": 1000,
}
WITH_FURTHER_OUTCOMES = [
    "Gupta(), Normal([0, 1, 2]), 500",
    "OpenBracket(delta=0.5, m=3), normal(8, 'mdm'), 60",
    "OpenBracket(budget=900, m=3), normal(8, 'mdm'), 60",
    "OpenBracket(budget=2000), Bernoulli([0.6, 0.4, 0.4, 0.3]), 60",
    "OpenBracket(delta=0.5, m=2, constraints=['y <= 0 +- 0.4']), measures(8), 60",
    "OpenBracket(budget=1500, constraints=['y <= 0 +- 0.4']), measures(8), 60",
    "OpenBracket(delta=0.5, constraints=['P(y > 1) <= 0.3 +- 0.1']), measures(8), 60",
    "ParetoBracket(budget=1500, aims=['max x +- 0.8', 'min y +- 0.6']), measures(8), 60",
]


def cases():
    for procedure in PROCEDURES:
        if is_binary(procedure):
            yield f"{procedure!r}, Bernoulli([0.6] + [0.4] * 9), 300"
            continue
        yield f"{procedure!r}, normal(3), 500"
        yield f"{procedure!r}, normal(25, 'sc', 'inc'), 60"
        yield f"{procedure!r}, normal(25, 'mdm', 'dec', minimize=True), 60"
        yield f"{procedure!r}, tied(12), 60, max_observations=20_000"
        yield f"{procedure!r}, normal(7, 'sc', 'inc', sampling='bridge'), 60"
    for procedure in ("OCBA(budget=500, increment=1)", "ChickInoue(budget=500, increment=1)", "OCBAm(budget=500, m=3)"):
        yield from (f"{procedure}, {model}, 200" for model in ("normal(10)", "normal(10, 'mdm', 'inc')", "tied(10)"))
    for procedure, k in LARGE.items():
        for model in (f"normal({k})", f"normal({k}, 'mdm', 'dec')", f"normal({k // 4}, 'sc', 'inc')"):
            yield f"{procedure}, {model}, 4"
        yield f"{procedure}, tied({k // 4}), 4, max_observations={k * 100}"
    yield from (f"KN(delta=0.3), {model}, 200" for model in MODELS)
    yield "EliminationRule(rule=rule, delta=0.3), normal(5), 200"
    yield "CustomProcedure(step=step, delta=0.3, n0=3), normal(5), 200"
    for procedure in CONSTRAINED:
        yield from (f"{procedure!r}, measures({k}), {runs}" for k, runs in ((4, 200), (60, 20)))
        yield f"{procedure!r}, measures(12), 60, max_observations=300"
    for model in ("normal(6)", "normal(12, 'mdm', 'inc', minimize=True)", "tied(8)"):
        yield f"own(budget=150), {model}, 100"
        yield f"own(budget=150), {model}, 100, max_observations=100"
    yield "judged(budget=60), normal(6, 'mdm'), 100"
    yield from WITH_FURTHER_OUTCOMES


names, flags = interface()
parts = {"seeded": {case: seeded(case) for case in cases()}, "names": names, "flags": flags}
lines = {
    part: ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in parts[part].items()) for part in parts
}
print("{" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "}")
