"""The kinds of answer. Each file says what one is, how it is worded and shown, and which kernel judges it."""

from rands_fast.goals.best import BEST, LIKELIEST
from rands_fast.goals.best_feasible import BEST_FEASIBLE
from rands_fast.goals.each import EACH
from rands_fast.goals.feasible import FEASIBLE
from rands_fast.goals.front import FRONT
from rands_fast.goals.goal import Goal
from rands_fast.goals.own import OWN
from rands_fast.goals.policy import POLICY
from rands_fast.goals.subset import SUBSET
from rands_fast.goals.top import TOP
from rands_fast.goals.top_feasible import TOP_FEASIBLE
from rands_fast.goals.worst import WORST

__all__ = [
    "BEST",
    "BEST_FEASIBLE",
    "EACH",
    "FEASIBLE",
    "FRONT",
    "LIKELIEST",
    "OWN",
    "POLICY",
    "SUBSET",
    "TOP",
    "TOP_FEASIBLE",
    "WORST",
    "Goal",
]
