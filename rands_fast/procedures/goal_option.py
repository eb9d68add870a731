"""The parameter `goal`, of the procedures that can answer either question about designs in contexts."""

import dataclasses
from typing import Any

from rands_fast import goals
from rands_fast.procedures.facts import Facts
from rands_fast.procedures.options import option
from rands_fast.support import checks

GOALS = {"each": goals.EACH, "worst": goals.WORST}


def goal_option(default: str | None, *, added_later: bool = False) -> Any:
    help = "each: the best design in each context. worst: the best in its worst context."
    return option(default, lambda name, value: checks.choice(name, value, GOALS), help, added_later=added_later)


def with_goal(facts: Facts, goal: str) -> Facts:
    return dataclasses.replace(facts, goal=GOALS[goal])
