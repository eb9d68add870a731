"""What a proof may assume, and the checks that each assumption owns."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from rands_fast.guarantees import checks
from rands_fast.guarantees.evidence import Evidence, Sample
from rands_fast.guarantees.guarantee import Doubt

NORMAL = "normal output"
INDEPENDENT = "independent systems"
IID = "independent replications"
KNOWN = "known variances"
COMMON = "a common variance"
EVEN_NOISE = "one variance for each design"
SPHERICITY = "equal variances of differences"
BINARY = "0/1 output"
FIXED_COUNTS = "first-stage counts that did not depend on the data"
BLIND_COUNTS = "counts that did not depend on the data"
SAMPLED_CASES = "cases that are a sample of those to come"


class Checks(NamedTuple):
    of_each_sample: tuple[Callable[[Sample, Evidence], Iterator[Doubt]], ...] = ()
    of_the_whole: tuple[Callable[[Evidence], Iterator[Doubt]], ...] = ()
    is_for_chances_too: bool = False


CHECKS = {
    NORMAL: Checks(
        (checks.two_values, checks.underflow, checks.equal_values, checks.skew),
        (checks.unmet_cases, checks.unshared_cases),
    ),
    IID: Checks((checks.repeats, checks.copies), is_for_chances_too=True),
    INDEPENDENT: Checks(of_the_whole=(checks.shared_numbers,)),
    KNOWN: Checks((checks.larger_variances,)),
}
"""An assumption that is not here is stated, and taken on trust. 0/1 output is enforced as each value comes in."""


def _about(sample: Sample, owned: Checks, evidence: Evidence) -> Iterator[Doubt]:
    """Once a doubt voids the guarantee, the lesser ones about that sample add nothing."""
    for check in owned.of_each_sample:
        for doubt in check(sample, evidence):
            yield doubt
            if doubt.voids:
                return


def doubts_about(assumes: Iterable[str], evidence: Evidence) -> tuple[Doubt, ...]:
    """Every procedure needs output that is random at all, whatever else it assumes."""
    if doubt := checks.no_variation(evidence):
        return (doubt,)
    found: list[Doubt] = []
    for owned in (CHECKS[assumption] for assumption in assumes if assumption in CHECKS):
        samples = (*evidence.samples, *evidence.within_chances) if owned.is_for_chances_too else evidence.samples
        found += (doubt for sample in samples for doubt in _about(sample, owned, evidence))
        found += (doubt for check in owned.of_the_whole for doubt in check(evidence))
    return tuple(dict.fromkeys(found))
