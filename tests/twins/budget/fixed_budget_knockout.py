from tests.twins.shared import rounds


def fixed_budget_knockout(p, data):
    return rounds(p, data, lambda r: r * ((p.decay - 1) / p.decay) ** r / (p.decay * (p.decay - 1)), True)
