"""The procedure's `advance`, with an estimator that is told whenever systems leave.

An estimator is unbiased if each moment is a stopping time: whether it has come, and who has left by then, must follow
from the observations that it counts. A later moment is valid too, and gains less. There are four kinds:

- In lockstep the final counts tell the whole story, since by stage r system i had min(r, used[i]) observations. So
  the stages are gone through after the run, whichever way they were screened or leapt over.
- A user's function announces each elimination.
- Any other procedure is looked at when it pauses for data. A system whose `left` is set by then must be out for good.
- At the end, all leave but the selected.
"""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, MORE, call, device, inline, kernel
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.run import NEVER, Run
from rands_kernels.sharp.moment import Moment

EVERYBODY = -1
_FEW, _MANY, _CROWD = 32, 256, 4096
"""Among more survivors chances move more slowly, and cost more to find. Above these numbers of them, a stage is
rounded up to its leading five, four and three bits."""


class Watch(Struct):
    advance: int  # the addresses of the procedure's own kernel and its state
    procedure: int
    begin: int  # and of the estimator's
    weigh: int
    estimator: int
    follows: int  # the one system whose leaving matters, or EVERYBODY
    cap: int  # the run's own
    stop: Ints
    first: int  # the chunk's first macro-replication
    errors: Reals  # the value of each

    moment: Moment
    is_lockstep: int
    is_pending: int  # whether `moment` is still to be weighed
    spent: int  # at the last look


@inline
def _begin(run: Run, watch: Watch) -> None:
    moment = watch.moment
    moment.seed = run.seed
    moment.macrorep = run.macrorep
    moment.runs += 1
    moment.error = 0.0
    moment.count = run.k
    for i in range(run.k):
        moment.systems[i] = i
        moment.leaves[i] = False
    run.cap = watch.cap
    watch.is_lockstep = watch.is_pending = False
    watch.spent = -1
    call(watch.begin, moment, watch.estimator)


@device
def _weigh(watch: Watch) -> None:
    """Tell the estimator, and drop those who have left."""
    moment = watch.moment
    watch.is_pending = False
    if watch.follows == EVERYBODY:
        call(watch.weigh, moment, watch.estimator)
        n = 0
        for p in range(moment.count):
            i = moment.systems[u64(n)] = moment.systems[p]
            n += 1 - moment.leaves[i]
        moment.count = n
    elif moment.count and moment.leaves[watch.follows]:
        call(watch.weigh, moment, watch.estimator)
        moment.count = 0


@device
def _weigh_stage(run: Run, watch: Watch, stage: int) -> int:
    """Of a run that is over. Returns the next stage at which any system left, or NEVER."""
    moment = watch.moment
    following = NEVER
    for p in range(moment.count):
        i = moment.systems[p]
        last = NEVER + 1 if i == run.selected else run.used[i]
        moment.need[i] = min(run.used[i], stage)
        moment.leaves[i] = last <= stage
        following = min(following, last if last > stage else NEVER)
    if stage:
        _weigh(watch)
    return following


@inline
def _rounded_up(stage: int, survivors: int) -> int:
    leading_bits = 3 if survivors > _CROWD else 4 if survivors > _MANY else 5
    step = 1
    while survivors > _FEW and stage >= step << leading_bits:
        step *= 2
    return (stage + step - 1) & -step


@inline
def _finish(run: Run, watch: Watch) -> None:
    if watch.is_pending:
        _weigh(watch)
    if not watch.is_lockstep:
        _weigh_stage(run, watch, NEVER)
    elif watch.follows != EVERYBODY:
        _weigh_stage(run, watch, run.used[watch.follows])
    else:
        stage = 0
        while stage != NEVER:
            stage = _weigh_stage(run, watch, _rounded_up(stage, watch.moment.count))
    watch.errors[run.macrorep - watch.first] = watch.moment.error


@inline
def _note_counts(run: Run, watch: Watch) -> None:
    moment = watch.moment
    for p in range(moment.count):
        i = moment.systems[p]
        moment.need[i] = run.used[i]


@inline
def _pause(run: Run, watch: Watch) -> None:
    moment = watch.moment
    if run.all_need:
        watch.is_lockstep = True
        if watch.follows != EVERYBODY and run.left[watch.follows] != NEVER:
            run.cap = run.spent  # the rest of this run is of no use
    elif run.spent - watch.spent >= moment.count:  # so that looking costs no more than sampling
        watch.spent = run.spent
        leaving = 0
        for p in range(moment.count):
            i = moment.systems[p]
            moment.leaves[i] = run.left[i] != NEVER
            leaving += moment.leaves[i]
        if leaving:
            _note_counts(run, watch)
            _weigh(watch)


@kernel
def advance(run: Run, watch: Watch) -> int:
    if run.phase == 0:
        _begin(run, watch)
    status = call(watch.advance, run, watch.procedure)
    if status == MORE and not watch.stop[0]:
        _pause(run, watch)
    elif status == DONE:
        _finish(run, watch)
    return MORE if status == DONE and watch.stop[0] else status  # a stop may have cut a reading short


@kernel
def on_leaving(run: Run, watch: Watch) -> int:
    """A user's function has eliminated `asked[:n_asked]`. All who leave between two observations share one moment."""
    if run.spent != watch.spent:
        if watch.is_pending:
            _weigh(watch)
        watch.spent = run.spent
        _note_counts(run, watch)
    for p in range(run.n_asked):
        watch.moment.leaves[run.asked[p]] = True
    watch.is_pending = True
    return DONE
