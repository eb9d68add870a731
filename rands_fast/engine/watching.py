"""A sharp estimator's kernels, put between the driver and the procedure."""

from typing import Any

import numpy as np

from rands_fast.engine.estimators import SHARED
from rands_fast.engine.job import Job


def _reader(drive: Any, job: Job) -> tuple[Any, Any]:
    """Its kernel and its state."""
    k = job.model.k
    if job.model.facts.bridged:
        from rands_kernels.bridged.sums import new_summer
        from rands_kernels.sharp import bridged

        return bridged.read, bridged.State(summer=new_summer(drive, 0.0), sampled=k + 1)
    from rands_kernels.sharp import direct
    from rands_kernels.streams.block import new_block

    block = new_block(drive.block.means, drive.block.variances)
    state = direct.State(block=block, fill=drive.fill, model=drive.model, stop=drive.stop, tiles=k, latest=(k, 8))
    return direct.read, state


class Watcher:
    """Keep it for as long as the driver. After a chunk, `watch.errors` has each run's value."""

    def __init__(self, drive: Any, job: Job, state: Any, capacity: int) -> None:
        from rands_kernels.sharp import shared, tilted, watch
        from rands_kernels.sharp.moment import Moment

        merits = job.merits
        best = int(np.argmax(merits))
        estimator: Any
        self._estimator: Any
        if job.estimator.name == SHARED:
            estimator = shared
            self._estimator = shared.init(
                best, merits, job.model.variances[0], job.estimator.shuffles, job.estimator.near_misses
            )
        else:
            estimator = tilted
            self._estimator = tilted.init(best, merits, job.model.variances)
        read, self._reader = _reader(drive, job)
        moment = Moment(
            sign=job.setup.problem.sign,
            means=drive.block.means,
            read=read.address,
            reader=self._reader.address,
            **dict.fromkeys(("systems", "need", "leaves", "sums"), job.model.k),
        )
        self.watch = watch.Watch(
            advance=drive.advance,
            procedure=drive.procedure,
            begin=estimator.begin.address,
            weigh=estimator.weigh.address,
            estimator=self._estimator.address,
            follows=watch.EVERYBODY if estimator is shared else best,
            cap=job.setup.cap,
            stop=drive.stop,
            errors=capacity,
            moment=moment,
        )
        drive.advance = watch.advance.address
        drive.procedure = self.watch.address
        if hasattr(state, "watch_with"):  # a user's function
            state.watch_with(watch.on_leaving.address, self.watch.address)
