"""The seam between a procedure and whichever driver feeds it.

A driver zeroes `phase`, `have`, `all_have` and `used`, and calls `advance(run, state)` until that returns DONE. When it
returns MORE, each of the systems `asked[:n_asked]` is out of data, and the procedure is certain to use its observations
up to number `need[i]`. The driver then writes the next ones, observation j at `window[i, j % WINDOW]`, and raises
`have[i]`, by at least 1 and at most to WINDOW past its last multiple of STAGES. It may go past `need[i]`: decisions
never depend on how much has arrived.

Under constraints an observation also has a *slack* for each: how far its measure is on the right side of the limit.
That of constraint c, from 1, is in the window's row `i + c * k`.

A procedure that samples in lockstep sets `all_need` instead. It then asks for `alive[:n_asked]`, and `all_have` and
`all_need` stand for each one's `have` and `need`.

Where the run is `bridged`, a procedure may set `wants_sums`. The driver then writes only `sums[i]`, the sum of all
observations up to `need[i]`.

A procedure that cannot return in the middle, as a user's function cannot, calls `supply` instead of returning MORE.

One that pauses at `budget` may be called again after DONE, with a larger one, and then goes on as if it had had that
from the start. So its caller decides when to stop: at the last point of a curve, or on the evidence.
If it uses `supply`, it calls that with nothing asked for, once `selected` holds its answer.

While `skipping` is set, what is asked for will be thrown away: it only brings systems that share random numbers to the
same replication. It costs nothing, and a driver may raise `have` without writing. `gaps` lists what was skipped.
"""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES
from rands_kernels.base.struct import IntMatrix, Ints, Matrix, Reals, Struct, Systems
from rands_kernels.streams.block import RING
from rands_kernels.streams.philox import PRIORITY, words

WINDOW = RING * LANES
STAGES = 2 * LANES
"""Stages that are screened at a time."""
NEVER = 2**62
NONE = -1
"""The answer that no system is feasible."""


MOST_RECORDED = 32
NO_ANSWER, WHOLE, REAL, TRUTH_VALUE = range(4)
"""The kinds of a user's own answer."""


def longest_answer(k: int) -> int:
    return max(2 * k, 64)


class Setting(Struct):
    """Written by the driver, before a run or at one of its pauses."""

    k: int  # contenders
    sampled: int  # the first so many are simulated; a known standard comes after them
    seed: int
    macrorep: int
    cap: int  # most observations allowed
    budget: int
    supply: int  # the addresses of a kernel and its state
    supplier: int
    bridged: int
    means: Reals  # true values, for an oracle and for the judge
    variances: Reals  # the variances taken as known
    changed: int  # whether those two may differ from the last macro-replication's
    tolerances: Reals  # of the constraints


class Delivery(Struct):
    """Written by the driver, in answer to a request."""

    window: Matrix
    have: Ints
    all_have: int
    sums: Reals


class Request(Struct):
    """Written by the procedure, before it returns MORE."""

    asked: Systems
    n_asked: int
    need: Ints
    all_need: int
    open_ended: int  # whether observations beyond `need` are likely to be wanted
    wants_sums: int
    skipping: int


class Progress(Struct):
    """Written by the procedure, as it goes."""

    phase: int
    stage: int
    spent: int
    used: Ints
    gaps: IntMatrix  # rows of a system, its first skipped replication, and the next that it used
    n_gaps: int
    switches: int
    last: int  # the system last sampled, where they are sampled one at a time
    alive: Systems
    n_alive: int
    asleep: int  # survivors that are left out of `alive` for this pass: see `frames/leap.py`


class Answer(Struct):
    """Written by the procedure, for its goal's judge."""

    selected: int  # or NONE
    left: Ints  # the stage at which a system was eliminated, or NEVER
    truncated: int
    tie: int  # where a user's function chose among equal means: 1 if it took the first of them, and -1 if another
    estimates: Reals  # the centres and the half-width of MCB intervals; 0 if there are none
    whisker: float
    earned: float  # the δ to within which the answer is good, where a procedure keeps bounds
    verdict: int  # of a user's own judge
    answer: Reals  # what that judge was given, as far as there is room
    answer_length: int  # NONE for one number
    answer_kind: int
    recorded: Reals  # a user's own quantities; NaN where there is none
    fault: int  # why a kernel returned FAILED


class Run(Answer, Progress, Request, Delivery, Setting):
    """All five, in one piece of memory."""


def new_run(k: int, sampled: int, means: Reals, variances: Reals, cap: int, tolerances: Reals) -> Run:
    per_system = dict.fromkeys(("have", "need", "used", "left", "estimates", "sums"), k)
    lists = dict.fromkeys(("asked", "alive"), k + LANES)  # with room to read a whole vector
    tables = {"window": (k * (1 + len(tolerances)), WINDOW), "gaps": (k, 3), "tolerances": tolerances}
    lists |= {"answer": longest_answer(k), "recorded": MOST_RECORDED}
    return Run(k=k, sampled=sampled, cap=cap, means=means, variances=variances, **tables, **per_system, **lists)


@inline
def begin(run: Run, open_ended: bool) -> None:
    """Put every system in play."""
    k = run.k
    for i in range(k):
        run.alive[i] = i
        run.left[i] = NEVER
    run.n_alive = k
    run.open_ended = open_ended
    run.phase = 1
    run.n_asked = run.all_need = run.stage = run.spent = run.truncated = run.switches = run.asleep = run.wants_sums = 0
    run.skipping = run.n_gaps = 0
    run.whisker = 0.0


@inline
def compact(run: Run) -> None:
    """Take the eliminated systems out of `alive`, keeping its order."""
    n = 0
    for p in range(run.n_alive):
        i = run.alive[p]
        run.alive[u64(n)] = i
        n += run.left[i] == NEVER
    run.n_alive = n


@inline
def ticket(run: Run, system: int, contest: int) -> int:
    """The higher one wins an exact tie. Contest 0 is the macro-replication's priority order."""
    return words(run.seed, run.macrorep, PRIORITY, i64(system), i64(contest))[0]


@device
def outranks(run: Run, a: int, b: int, contest: int) -> bool:
    """Whether a wins an exact tie with b."""
    ticket_a, ticket_b = ticket(run, a, contest), ticket(run, b, contest)
    return ticket_a > ticket_b or (ticket_a == ticket_b and a < b)


@inline
def ahead(run: Run, a: int, value_a: float, b: int, value_b: float) -> bool:
    return value_a > value_b or (value_a == value_b and outranks(run, i64(a), i64(b), 0))


@inline
def greatest(values: Reals, n: int) -> float:
    """The largest of the first n."""
    top = values[0]
    for i in range(1, n):
        top = max(top, values[i])
    return top


@device
def leader(run: Run, values: Reals) -> int:
    """The surviving system with the largest value."""
    best = -1
    for p in range(run.n_alive):
        i = run.alive[p]
        if run.left[i] == NEVER and (best < 0 or ahead(run, i, values[i], best, values[best])):
            best = i
    return best
