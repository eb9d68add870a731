"""All that `sim` does but for the quick path of `sample`. It is compiled once, and serves every user's function."""

import math

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, FAILED, MORE, device, inline, kernel
from rands_kernels.base.struct import reals_at
from rands_kernels.goals.own import WHOLLY_RIGHT
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure.sampling import (
    add_slack,
    may_go_on,
    prepare,
    sample_all,
    sample_listed,
    sample_sum,
)
from rands_kernels.procedures.custom.procedure.sim import (
    BROKEN,
    GOING,
    PATIENCE,
    STOPPED,
    TRUNCATED,
    Sim,
)
from rands_kernels.procedures.custom.procedure.survivors import (
    anytime_answer,
    best_of,
    eliminate,
    fail,
    n_alive,
    note_a_tie,
    tell_who_left,
)
from rands_kernels.procedures.custom.procedure.truth import refresh
from rands_kernels.run import NEVER, NO_ANSWER, NONE, begin, leader
from rands_kernels.streams.philox import PROCEDURE


@device
def _start(sim: Sim) -> None:
    run = sim._run
    begin(run, True)
    for i in range(run.k):
        sim._means[i] = sim._variances[i] = math.nan
        sim._announced[i] = sim._is_out[i] = sim._summed[i] = 0
        for c in range(len(sim.tolerances)):
            sim._slack[i, c] = sim._slack_means[i, c] = sim._slack_variances[i, c] = math.nan
    sim._sums[:] = 0.0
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
def _select(sim: Sim, system: float) -> None:
    run = sim._run
    least = NONE if len(sim.tolerances) else 0
    if least == NONE and math.isnan(system):
        system = float(NONE)
    if sim._keeps != words.ONE:
        fail(sim, words.BAD_SUBSET, system)
    if not (least <= system < run.k and system == math.floor(system)):
        fail(sim, words.BAD_ANSWER, system)
    elif system != NONE and sim._is_out[i64(system)]:
        fail(sim, words.SELECTED_OUT, system)
    if sim._is_on_a_curve and not sim._is_recommending:
        on_the_way = run.selected if sim._has_recommended else anytime_answer(sim)
        if system != on_the_way:
            fail(sim, words.NOT_ANYTIME, float(sim.spent))
    if sim._end == GOING:
        run.selected = i64(system)
        if run.selected != NONE:
            note_a_tie(sim)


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
def _note_the_verdict(sim: Sim, share: float) -> None:
    if not 0.0 <= share <= 1.0:
        fail(sim, words.BAD_SHARE, share)
        return
    _select_among_those_left(sim)
    sim._run.verdict = i64(share * WHOLLY_RIGHT)


@inline
def _open_subset(sim: Sim) -> None:
    sim._kept = 0
    if sim._end == GOING:
        for i in range(sim.k):
            sim._run.left[i] = sim._run.used[i]


@inline
def _keep(sim: Sim, i: int) -> None:
    if not 0 <= i < sim.k:
        fail(sim, words.BAD_ANSWER, float(i))
    elif sim._is_out[i]:
        fail(sim, words.SELECTED_OUT, float(i))
    if sim._end == GOING:
        sim._kept += sim._run.left[i] != NEVER
        sim._run.left[i] = NEVER


@device
def _close_subset(sim: Sim, is_well_formed: bool) -> None:
    is_enough = sim._kept > 0 or len(sim.tolerances) > 0
    is_as_declared = sim._keeps == words.ANY_SUBSET or sim._kept == sim._keeps
    if not (is_well_formed and is_enough and is_as_declared):
        fail(sim, words.BAD_SUBSET, float(sim._kept))
    if sim._end == GOING:
        _select_among_those_left(sim)


@inline
def _answer_for_it(sim: Sim) -> None:
    """A truncated run keeps the largest mean, the largest m, or as a subset everybody, of those that look feasible."""
    run = sim._run
    for i in sim._run.alive[: n_alive(sim)]:
        run.left[i] = NEVER
        for c in range(len(sim.tolerances)):
            if not sim._slack_means[i, c] >= 0.0:
                run.left[i] = run.used[i]
    if sim._keeps > 0:
        for _ in range(sim._keeps):
            _select_among_those_left(sim)
            run.left[run.selected] = 0
        for i in sim._run.alive[: n_alive(sim)]:
            run.left[i] = run.used[i] if run.left[i] == NEVER else NEVER
    _select_among_those_left(sim)


@device
def _finish(sim: Sim) -> int:
    run = sim._run
    run.phase = 2
    run.truncated = sim._end == TRUNCATED
    if sim._is_on_a_curve and sim.spent != sim._budget:
        fail(sim, words.NOT_ANYTIME, float(sim.spent))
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
        fail(sim, words.NO_VARIANCES, 0.0)
    if what == words.PREPARE:
        return prepare(sim, i64(x))
    if what == words.ALLOW:
        return may_go_on(sim, x)
    if what == words.BEST:
        return best_of(sim, sim._means)
    if what == words.BEST_LISTED:
        return best_of(sim, reals_at(sim._listed, sim.k))
    if what == words.FINISH:
        return _finish(sim)
    if what == words.LIST_ALIVE:
        return n_alive(sim)
    if what == words.ADD_SLACK:
        add_slack(sim, i64(x))
    elif what == words.ELIMINATE:
        eliminate(sim, i64(x))
    elif what == words.TELL_WHO_LEFT:
        tell_who_left(sim)
    elif what == words.CHECK_MASK:
        if x != sim.k:
            fail(sim, words.BAD_MASK, x)
    elif what == words.SAMPLE_LISTED:
        sample_listed(sim, reals_at(sim._listed, i64(x)))
    elif what == words.SAMPLE_ALL:
        sample_all(sim, reals_at(sim._listed, i64(x)))
    elif what == words.SAMPLE_SUM:
        sim._amount = sample_sum(sim, i64(x), sim._amount)
    elif what == words.START:
        _start(sim)
    elif what == words.SELECT:
        _select(sim, x)
    elif what == words.NOTHING:
        _give_nothing(sim)
    elif what == words.JUDGED:
        _note_the_verdict(sim, x)
    elif what == words.BAD_QUANTITY:
        fail(sim, words.BAD_RECORD, x)
    elif what == words.OPEN_SUBSET:
        _open_subset(sim)
    elif what == words.KEEP:
        _keep(sim, i64(x))
    elif what == words.RAISE:
        fail(sim, words.RAISED, 0.0)
    else:
        _close_subset(sim, what == words.CLOSE_SUBSET or x == sim.k)
    return DONE
