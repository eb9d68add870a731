"""A walk-in clinic as a stand-alone program. It needs nothing but Python, and prints the cost of one day.

    rands-fast select kn --delta 10 --minimize --systems examples/designs.csv --jobs 4 \\
        --command 'python examples/clinic.py --nurses {nurses} --beds {beds} --seed {seed}'
"""

import argparse
import heapq
import random


def cost(nurses: int, beds: int, seed: int) -> float:
    """A patient waits for a bed, then for a nurse, and rests in the bed afterwards. Times are in minutes."""
    rng, free_nurses, free_beds = random.Random(seed), [0.0] * nurses, [0.0] * beds
    arrival = waiting = 0.0
    while (arrival := arrival + rng.expovariate(1 / 6)) < 480:
        start = max(arrival, heapq.heappop(free_beds), heapq.heappop(free_nurses))
        treated = start + rng.gammavariate(3, 4)
        heapq.heappush(free_nurses, treated)
        heapq.heappush(free_beds, treated + rng.uniform(5, 15))
        waiting += start - arrival
    return 60 * nurses + 15 * beds + 0.2 * waiting


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The cost of one day at a clinic.")
    for name, default in (("nurses", 3), ("beds", 6), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    print(cost(**vars(parser.parse_args())))
