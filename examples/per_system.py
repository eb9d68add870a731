"""A budget that grows with k, for large_k_budget.toml. A study passes its k to any function that takes one."""

import rands_fast as rf


def budgeted(k, kind, each=100):
    return getattr(rf, kind)(budget=each * k)


if __name__ == "__main__":
    print(rf.simulate(budgeted(100, "SequentialHalving"), rf.Normal(rf.configs.means("sc", 100, 0.3)), 1_000, seed=1))
