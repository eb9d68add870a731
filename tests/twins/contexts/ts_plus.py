from tests.twins.contexts.ts import two_stages


def ts_plus(p, data):
    return two_stages(p, data, data.sample_variances(p.n0), plus=True)
