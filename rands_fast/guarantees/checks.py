"""The signs that an assumption does not hold. Each check reads one sample, or the evidence as a whole."""

from collections.abc import Iterator

import numpy as np

from rands_fast.data import skewness
from rands_fast.guarantees.evidence import Evidence, Sample, ranges_of
from rands_fast.guarantees.guarantee import Doubt
from rands_fast.support.checks import Array, first_few

FEWEST_FOR_TWO_VALUES = 10  # observations, before two values are more than luck
_ONE_SEED = "The likely cause is a simulator that uses one seed every time; give each replication its own"
_LEVEL = 0.001  # of each of the two tests of known variances
_HARMFUL_RATIO = 1.1  # a variance that is understated by less does little harm, however surely it is
_FEWEST_FOR_COPIES = 10  # distinct values, in systems that have more than two
_DIGITS = 7  # values that need more do not repeat by chance
_FAR_WORSE = 4  # interquartile ranges, which for normal output is over five standard deviations


def _should_vary(sample: Sample) -> bool:
    """Within a P(...), 0s and 1s may well never vary, and so may one whole number that all systems share."""
    values = np.unique(np.concatenate(sample.columns))
    return bool(np.any(values % 1) or (len(values) > 1 and not np.isin(values, (0, 1)).all()))


def no_variation(evidence: Evidence) -> Doubt | None:
    """No system's output varies, though several replications say so and no variance of 0 was declared."""
    samples = [sample for sample in evidence.samples if sample.variances is None or sample.variances.any()]
    ranges = np.concatenate([[], *(sample.ranges for sample in (*samples, *evidence.within_chances))])
    if np.isnan(ranges).all() or np.any(ranges > 0):
        return None
    if not samples and not any(map(_should_vary, evidence.within_chances)):
        return None
    cause = (evidence.why_constant or _ONE_SEED).removesuffix(".")
    return Doubt(f"every system gave the same value in all its replications. {cause}", voids=True)


def two_values(sample: Sample, evidence: Evidence) -> Iterator[Doubt]:
    values = np.concatenate(sample.columns)
    if not sample.if_two_valued or len(values) < FEWEST_FOR_TWO_VALUES:
        return
    ends = {values.min(), values.max()}
    if np.isin(values, list(ends)).all() and (np.any(sample.ranges > 0) or ends <= {0, 1}):
        yield Doubt(
            f"{sample.name or 'the output'} has taken at most two values, as a 0/1 measure or a rare event does, and "
            f"{evidence.who} takes it for normal output, and so a run of equal values for certainty. "
            f"{sample.if_two_valued}",
            voids=True,
        )


def underflow(sample: Sample, evidence: Evidence) -> Iterator[Doubt]:
    ranges = sample.ranges[sample.ranges > 0]
    if len(ranges) and ranges.min() < evidence.least_range:
        yield Doubt(
            f"some values vary by just {ranges.min():.2g}, which is too little for {evidence.who} to measure. "
            "Give them in a smaller unit",
            measure=sample.name,
        )


def equal_values(sample: Sample, evidence: Evidence) -> Iterator[Doubt]:
    """A variance of 0 is certainty to a normal bound, and just what a rare event gives until it happens."""
    if sample.variances is not None:
        return
    ranges = sample.ranges
    if sample.first_stage:
        ranges = ranges_of([column[: sample.first_stage] for column in sample.columns])
    by_fate: dict[str, list[str]] = {}
    for i in np.flatnonzero(ranges == 0).tolist():
        if sample.fates[i]:
            by_fate.setdefault(sample.fates[i], []).append(sample.labels[i])
    if by_fate:
        who = " and ".join(f"{first_few(labels, 3, '; ')} {fate}" for fate, labels in by_fate.items())
        yield Doubt(
            f"{who} on values that never varied. If a rare event can raise or lower them, that may be wrong. "
            f"{evidence.if_steady}",
            measure=sample.name,
        )


def skew(sample: Sample, evidence: Evidence) -> Iterator[Doubt]:
    if not sample.is_differenced and (found := skewness.warning(sample.columns, sample.labels, evidence.if_skewed)):
        yield Doubt(found.removesuffix("."), measure=sample.name)
    elif tail := skewness.longest_right_tail([sample.columns[i] for i in sample.narrowly_lost]):
        place, size = tail
        yield Doubt(
            f"{sample.labels[sample.narrowly_lost[place]]} is skewed ({size:.2g}) in favour of the one that went out, "
            "and narrowly so. If it sometimes wins by far, it may be the best. Keep it in view, or get more data",
            measure=sample.name,
        )


def unmet_cases(evidence: Evidence) -> Iterator[Doubt]:
    """One case that is unlike the rest makes a heavy tail, of which the others show nothing."""
    met, total = evidence.cases_met
    if evidence.samples and met < total:
        yield Doubt(
            f"the answer has met {met:,} of the {total:,} cases, and the rest are taken to be like them. If a few "
            "cases can be far worse for it, go on until it has met all"
        )


def unshared_cases(evidence: Evidence) -> Iterator[Doubt]:
    """A bound on a difference knows only the cases that both have met, however many the answer has met alone."""
    for answer in evidence.exact_answers:
        far_above_its_worst = answer.merits.min() + _FAR_WORSE * np.ptp(np.quantile(answer.merits, [0.25, 0.75]))
        if spared := [rival for rival, worst in answer.worst_shared.items() if worst > far_above_its_worst]:
            yield Doubt(
                f"{answer.label} does far worse on some case than on any on which it was compared with "
                f"{first_few(spared, 3, '; ')}. A rival that does well there may be the best. To find out, start "
                "again with paired=False (--paired false)"
            )
            return
    if not all(answer.is_matched for answer in evidence.exact_answers):
        yield Doubt(
            "the answer has met every case, but no rival has, and the differences on the rest are taken to be like "
            "those seen. If a few cases can be far worse for the answer, go on with a larger budget"
        )


def _has_many_digits(values: Array) -> Array:
    return np.array([float(f"{value:.{_DIGITS}g}") != value for value in values.tolist()], bool)


def repeats(sample: Sample, evidence: Evidence) -> Iterator[Doubt]:
    """Values that occur just once in the earlier table and just once since: their seeds were run again."""
    for i in np.flatnonzero(sample.from_a_table).tolist():
        earlier, later = np.split(sample.columns[i], [sample.from_a_table[i]])
        is_continuous = all(len(np.unique(part)) == len(part) for part in (earlier, later))
        if is_continuous and (count := _has_many_digits(np.intersect1d(earlier, later)).sum()) > 1:
            yield Doubt(
                f"{count:,} new values of {sample.labels[i]} are also in the earlier table, so its runs were repeated "
                "and count twice. Start again with another seed than the table's",
                voids=True,
            )
            return


def copies(sample: Sample, evidence: Evidence) -> Iterator[Doubt]:
    """Every value is there equally often, as when a table was appended to itself. Chance does not repeat so evenly."""
    times: set[int] = set()
    distinct = 0
    for column in sample.columns:
        counts = np.unique(column, return_counts=True)[1]
        if len(counts) > 1:
            times.update(counts.tolist())
            distinct += len(counts) if len(counts) > 2 else 0
        if 1 in times or len(times) > 1:
            return
    if distinct >= _FEWEST_FOR_COPIES:
        yield Doubt(
            f"every value is there {times.pop():,} times, so the same runs seem to count more than once. Take out "
            "the copies, or give each replication its own seed",
            measure=sample.name,
        )


def shared_numbers(evidence: Evidence) -> Iterator[Doubt]:
    if evidence.shared:
        text = f"{evidence.who} assumes independent systems, and {evidence.shared} break that independence"
        yield Doubt(text, voids=True)


def larger_variances(sample: Sample, evidence: Evidence) -> Iterator[Doubt]:
    """By χ², for each system and for all together. A variance that is overstated only costs observations."""
    from scipy.special import chdtri

    tested = np.flatnonzero(sample.ranges >= 0)
    if sample.variances is None or not len(tested):
        return
    given = sample.variances[tested]
    found = np.array([np.var(sample.columns[i], ddof=1) for i in tested.tolist()]) * (sample.ranges[tested] > 0)
    freedom = np.array([len(sample.columns[i]) - 1 for i in tested.tolist()])
    ratios = np.divide(found, given, out=np.where(found > 0, np.inf, 0.0), where=given > 0)

    def are_refuted(ratios: Array, freedom: Array, level: float) -> Array:
        return np.asarray((ratios > _HARMFUL_RATIO) & (ratios * freedom > chdtri(freedom, level)))

    in_one = are_refuted(ratios, freedom, _LEVEL / len(tested))
    if in_one.any() or are_refuted(np.average(ratios, weights=freedom), freedom.sum(), _LEVEL):
        worst = int(np.argmax((ratios - 1) * np.sqrt(freedom)))
        yield Doubt(
            f"the variances were given as known, but the observations vary more: {sample.labels[tested[worst]]} has "
            f"{found[worst]:.3g} where {given[worst]:.3g} was given. Correct them, or use a procedure that estimates "
            "them, such as OpenBracket",
            measure=sample.name,
        )
