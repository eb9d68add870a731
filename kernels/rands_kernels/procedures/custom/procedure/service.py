"""All that `sim` does but for the quick path of `sample`. It is compiled once, and serves every user's function."""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, FAILED, MORE, call, device, inline, kernel
from rands_kernels.base.struct import Reals, reals_at
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure.sim import (
    BROKEN,
    GOING,
    PATIENCE,
    STOPPED,
    TRUNCATED,
    Sim,
    add,
    next_observation,
)
from rands_kernels.procedures.custom.procedure.truth import refresh
from rands_kernels.run import NEVER, NO_ANSWER, NONE, ahead, begin, leader
from rands_kernels.streams.philox import PROCEDURE


@device
def _start(sim: Sim) -> None:
    run = sim._run
    begin(run, True)
    for i in range(run.k):
        sim._means[i] = sim._variances[i] = math.nan
        sim._announced[i] = sim._is_out[i] = 0
        for c in range(len(sim.tolerances)):
            sim._slack[i, c] = sim._slack_means[i, c] = sim._slack_variances[i, c] = math.nan
    for r in range(len(sim._record_keys)):
        run.recorded[r] = math.nan
    if run.changed:
        refresh(sim._truth)
    sim.spent = sim._line = sim._is_recommending = sim._has_recommended = 0
    run.fault = run.tie = run.verdict = run.answer_length = 0
    run.answer_kind = NO_ANSWER
    sim._pause = min(run.cap, run.budget)
    sim._is_on_a_curve = run.budget != NEVER
    sim._n_in = run.k
    sim._n_leaving = 0
    sim._last = -1
    sim._end = GOING
    sim._patience = PATIENCE
    sim.rng._seed = run.seed
    sim.rng._macrorep = run.macrorep
    sim.rng._system = PROCEDURE
    sim.rng._draws = 2


@device
def _fail(sim: Sim, fault: int, culprit: float) -> None:
    if sim._end == GOING:
        sim._end = BROKEN
        sim._run.fault = fault
        sim._culprit = culprit
        sim._line_at_fault = sim._line


@inline
def _is_in(sim: Sim, i: int, fault_if_out: int) -> bool:
    """Anything else is a fault."""
    if not 0 <= i < sim.k:
        _fail(sim, words.BAD_SYSTEM, float(i))
        return False
    if sim._is_out[i]:
        _fail(sim, fault_if_out, float(i))
    return not sim._is_out[i]


@inline
def _eliminate(sim: Sim, i: int) -> None:
    """Its stage is its count. A recommendation that holds it is withdrawn."""
    run = sim._run
    if not 0 <= i < run.k:
        _fail(sim, words.BAD_SYSTEM, float(i))
    if sim._end != GOING or sim._is_out[i]:
        return
    is_answered_by_systems = sim._keeps != words.OWN
    if is_answered_by_systems and len(sim.tolerances) == 0 and sim._n_in <= max(sim._keeps, 1):
        _fail(sim, words.TOO_FEW_LEFT, float(i))
        return
    is_in_the_answer = i == run.selected if sim._keeps == words.ONE else run.left[i] == NEVER
    if is_answered_by_systems and is_in_the_answer:
        sim._has_recommended = False
    sim._is_out[i] = True
    sim._n_in -= 1
    run.left[i] = run.used[i]
    run.asked[sim._n_leaving] = i
    sim._n_leaving += 1


@inline
def _tell_who_left(sim: Sim) -> None:
    run = sim._run
    if sim._on_leaving and sim._n_leaving and sim._end == GOING:
        run.n_asked = sim._n_leaving
        run.spent = sim.spent
        call(sim._on_leaving, run, sim._watcher)
    sim._n_leaving = 0


@device
def _n_alive(sim: Sim) -> int:
    """It tidies `run.alive`, which `eliminate` leaves as it is so as to take no longer at large k."""
    run = sim._run
    if run.n_alive != sim._n_in:
        n = 0
        for i in run.alive[: run.n_alive]:
            run.alive[u64(n)] = i
            n += not sim._is_out[i]
        run.n_alive = n
    return run.n_alive


@device
def _best(sim: Sim, values: Reals) -> int:
    """The survivor with the largest that is not NaN. A tie is broken as the built-in procedures break it."""
    alive = sim._run.alive[: _n_alive(sim)]
    if len(alive) == 0:
        _fail(sim, words.NOBODY_LEFT, 0.0)
        return 0
    best = alive[0]
    for i in alive[1:]:
        if math.isnan(values[best]) or ahead(sim._run, i, values[i], best, values[best]):
            best = i
    return best


@device
def _anytime_answer(sim: Sim) -> int:
    if sim._calls_best:
        return _best(sim, sim._means)
    alive = sim._run.alive[: _n_alive(sim)]
    first = alive[0]
    for i in alive:
        if math.isnan(sim._means[i]):  # as np.argmax has it
            return i
        if sim._means[i] > sim._means[first]:
            first = i
    return first


@device
def _note_a_tie(sim: Sim) -> None:
    run = sim._run
    run.tie = 0
    for i in sim._run.alive[: _n_alive(sim)]:
        if i != run.selected and run.tie == 0 and sim._means[i] == sim._means[run.selected]:
            run.tie = 1 if run.selected < i else -1


@inline
def _supplied(sim: Sim) -> bool:
    run = sim._run
    status = call(run.supply, run, run.supplier)
    if status != DONE:
        sim._end = STOPPED if status == MORE else BROKEN
        sim._pause = -1
    return status == DONE


@device
def _may_go_on(sim: Sim, more: float) -> bool:
    """At a pause, which may be a point of a curve."""
    run = sim._run
    is_a_point = sim._end == GOING and sim.spent == run.budget
    if is_a_point and not sim._has_recommended:
        if sim._keeps != words.ONE:
            _fail(sim, words.NOT_RECOMMENDED, float(sim.spent))
        run.selected = _anytime_answer(sim)
        _note_a_tie(sim)
    if is_a_point and sim._end == GOING:
        run.n_asked = 0
        run.spent = sim.spent
        run.last = sim._last
        _supplied(sim)
    if sim._end == GOING and sim.spent + more > run.cap:
        sim._end = TRUNCATED
    sim._pause = min(run.cap, run.budget) if sim._end == GOING else -1
    return sim._end == GOING


@device
def _prepare(sim: Sim, i: int) -> bool:
    """All that is rare about taking system i's next observation."""
    run = sim._run
    if not (_is_in(sim, i, words.SAMPLED_OUT) and _may_go_on(sim, 1.0)):
        sim._patience -= 1
        return False
    if run.used[i] < run.have[i]:
        return True
    run.asked[0] = i
    run.n_asked = 1
    run.need[i] = max(run.used[i] + 1, sim._announced[i])
    return _supplied(sim)


@inline
def _add_slack(sim: Sim, i: int) -> None:
    for c in range(len(sim.tolerances)):
        row = i + (c + 1) * sim.k
        sim._slack[i, c], sim._slack_means[i, c], sim._slack_variances[i, c] = add(sim, row, sim._run.used[i])


@inline
def _announce(sim: Sim, i: int) -> None:
    """That one more observation of system i is sure to be taken."""
    run = sim._run
    if not _is_in(sim, i, words.SAMPLED_OUT):
        return
    if sim._announced[i] <= run.used[i] and run.used[i] == run.have[i]:
        run.asked[u64(run.n_asked)] = i
        run.n_asked += 1
    run.need[i] = sim._announced[i] = max(sim._announced[i], run.used[i]) + 1


@device
def _sample_listed(sim: Sim, listed: Reals) -> None:
    """Replace each system's number by its next observation. They are asked for together."""
    if _may_go_on(sim, float(len(listed))):
        sim._run.n_asked = 0
        for system in listed:
            _announce(sim, i64(system))
        if sim._end == GOING and sim._run.n_asked:
            _supplied(sim)
    for p in range(len(listed)):
        listed[p] = next_observation(sim, i64(listed[p]))


@inline
def _sample_all(sim: Sim, listed: Reals) -> None:
    """A row for each system, which is NaN for one that has been eliminated."""
    each = len(listed) // sim.k
    alive = sim._run.alive[: _n_alive(sim)]
    for p in range(len(alive) * each):
        listed[p] = alive[p // each]
    _sample_listed(sim, listed[: len(alive) * each])
    row = len(alive)
    for i in range(sim.k - 1, -1, -1):
        row -= not sim._is_out[i]
        for j in range(each):
            listed[i * each + j] = math.nan if sim._is_out[i] else listed[row * each + j]


@device
def _select(sim: Sim, system: float) -> None:
    run = sim._run
    least = NONE if len(sim.tolerances) else 0
    if least == NONE and math.isnan(system):
        system = float(NONE)
    if sim._keeps != words.ONE:
        _fail(sim, words.BAD_SUBSET, system)
    if not (least <= system < run.k and system == math.floor(system)):
        _fail(sim, words.BAD_ANSWER, system)
    elif system != NONE and sim._is_out[i64(system)]:
        _fail(sim, words.SELECTED_OUT, system)
    if sim._is_on_a_curve and not sim._is_recommending:
        on_the_way = run.selected if sim._has_recommended else _anytime_answer(sim)
        if system != on_the_way:
            _fail(sim, words.NOT_ANYTIME, float(sim.spent))
    if sim._end == GOING:
        run.selected = i64(system)
        if run.selected != NONE:
            _note_a_tie(sim)


@inline
def _give_nothing(sim: Sim) -> None:
    """Under constraints that says that none is feasible. Otherwise what was recommended stands."""
    says_none = sim._keeps == words.ONE and len(sim.tolerances) > 0
    if says_none or sim._is_recommending or not sim._has_recommended:
        _select(sim, math.nan)


@device
def _select_among_those_left(sim: Sim) -> None:
    run = sim._run
    for i in range(run.k):
        run.estimates[i] = sim._means[i] if run.used[i] else -math.inf
    run.selected = leader(run, run.estimates)


@inline
def _open_subset(sim: Sim) -> None:
    sim._kept = 0
    if sim._end == GOING:
        for i in range(sim.k):
            sim._run.left[i] = sim._run.used[i]


@inline
def _keep(sim: Sim, i: int) -> None:
    if not 0 <= i < sim.k:
        _fail(sim, words.BAD_ANSWER, float(i))
    elif sim._is_out[i]:
        _fail(sim, words.SELECTED_OUT, float(i))
    if sim._end == GOING:
        sim._kept += sim._run.left[i] != NEVER
        sim._run.left[i] = NEVER


@device
def _close_subset(sim: Sim, is_well_formed: bool) -> None:
    is_enough = sim._kept > 0 or len(sim.tolerances) > 0
    is_as_declared = sim._keeps == words.ANY_SUBSET or sim._kept == sim._keeps
    if not (is_well_formed and is_enough and is_as_declared):
        _fail(sim, words.BAD_SUBSET, float(sim._kept))
    if sim._end == GOING:
        _select_among_those_left(sim)


@inline
def _answer_for_it(sim: Sim) -> None:
    """A truncated run keeps the largest mean, the largest m, or as a subset everybody, of those that look feasible."""
    run = sim._run
    for i in sim._run.alive[: _n_alive(sim)]:
        run.left[i] = NEVER
        for c in range(len(sim.tolerances)):
            if not sim._slack_means[i, c] >= 0.0:
                run.left[i] = run.used[i]
    if sim._keeps > 0:
        for _ in range(sim._keeps):
            _select_among_those_left(sim)
            run.left[run.selected] = 0
        for i in sim._run.alive[: _n_alive(sim)]:
            run.left[i] = run.used[i] if run.left[i] == NEVER else NEVER
    _select_among_those_left(sim)


@device
def _finish(sim: Sim) -> int:
    run = sim._run
    run.phase = 2
    run.truncated = sim._end == TRUNCATED
    if sim._is_on_a_curve and sim.spent != sim._budget:
        _fail(sim, words.NOT_ANYTIME, float(sim.spent))
    if run.truncated and not sim._has_recommended:
        _answer_for_it(sim)
    elif sim._keeps == words.ONE and sim._end != STOPPED:
        for i in range(run.k):
            run.left[i] = NEVER if i == run.selected else run.used[i]
    if sim._end == BROKEN:
        return FAILED
    return MORE if sim._end == STOPPED else DONE


@kernel
def serve(sim: Sim, _: Sim) -> int:
    what = sim._order
    x = sim._argument
    if sim._lacks_variances and sim._has_read_variances:
        _fail(sim, words.NO_VARIANCES, 0.0)
    if what == words.PREPARE:
        return _prepare(sim, i64(x))
    if what == words.ALLOW:
        return _may_go_on(sim, x)
    if what == words.BEST:
        return _best(sim, sim._means)
    if what == words.BEST_LISTED:
        return _best(sim, reals_at(sim._listed, sim.k))
    if what == words.FINISH:
        return _finish(sim)
    if what == words.LIST_ALIVE:
        return _n_alive(sim)
    if what == words.ADD_SLACK:
        _add_slack(sim, i64(x))
    elif what == words.ELIMINATE:
        _eliminate(sim, i64(x))
    elif what == words.TELL_WHO_LEFT:
        _tell_who_left(sim)
    elif what == words.CHECK_MASK:
        if x != sim.k:
            _fail(sim, words.BAD_MASK, x)
    elif what == words.SAMPLE_LISTED:
        _sample_listed(sim, reals_at(sim._listed, i64(x)))
    elif what == words.SAMPLE_ALL:
        _sample_all(sim, reals_at(sim._listed, i64(x)))
    elif what == words.START:
        _start(sim)
    elif what == words.SELECT:
        _select(sim, x)
    elif what == words.NOTHING:
        _give_nothing(sim)
    elif what == words.JUDGED:
        _select_among_those_left(sim)
        sim._run.verdict = x != 0.0
    elif what == words.BAD_QUANTITY:
        _fail(sim, words.BAD_RECORD, x)
    elif what == words.OPEN_SUBSET:
        _open_subset(sim)
    elif what == words.KEEP:
        _keep(sim, i64(x))
    elif what == words.RAISE:
        _fail(sim, words.RAISED, 0.0)
    else:
        _close_subset(sim, what == words.CLOSE_SUBSET or x == sim.k)
    return DONE
