"""A walk-in clinic as a stand-alone program. It needs nothing but Python, and simulates one day.

It prints the day's cost, with waiting priced in; or with --json its measures.

    rands-fast select bracket --systems examples/staffing.csv --objective price --minimize --delta 1 \\
        --constraint 'wait <= 3 +- 0.5' \\
        --command 'python examples/clinic.py --nurses {nurses} --beds {beds} --seed {seed} --json'
"""

import argparse
import heapq
import json
import random


def waits(nurses: int, beds: int, seed: int) -> list[float]:
    """A patient waits for a bed, then for a nurse, and rests in the bed afterwards. Times are in minutes."""
    rng, free_nurses, free_beds = random.Random(seed), [0.0] * nurses, [0.0] * beds
    arrival, waited = 0.0, []
    while (arrival := arrival + rng.expovariate(1 / 6)) < 480:
        start = max(arrival, heapq.heappop(free_beds), heapq.heappop(free_nurses))
        treated = start + rng.gammavariate(3, 4)
        heapq.heappush(free_nurses, treated)
        heapq.heappush(free_beds, treated + rng.uniform(5, 15))
        waited.append(start - arrival)
    return waited


def cost(nurses: int, beds: int, seed: int) -> float:
    return 60 * nurses + 15 * beds + 0.2 * sum(waits(nurses, beds, seed))


def measures(nurses: int, beds: int, seed: int) -> dict[str, float]:
    waited = waits(nurses, beds, seed)
    return {"wait": sum(waited) / len(waited), "longest": max(waited)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="One day at a clinic.")
    for name, default in (("nurses", 3), ("beds", 6), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--json", action="store_true")
    day = vars(parser.parse_args())
    as_json = day.pop("json")
    print(json.dumps(measures(**day)) if as_json else cost(**day))
