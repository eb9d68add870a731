"""A Monte Carlo engine for ranking and selection.

The public interface is the names in ``__all__``. Importing the package imports NumPy; Numba and SciPy wait until
needed.
"""

from rands_fast import configs, constants, planning, plots
from rands_fast._checks import InputError
from rands_fast._version import __version__
from rands_fast.data.replications import Replications, read_replications
from rands_fast.engine.comparison import Comparison, Difference
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.replay import Replay, replay
from rands_fast.engine.result import Result
from rands_fast.engine.simulate import Interrupted, compare, simulate
from rands_fast.models.base import Model
from rands_fast.models.custom import CustomModel
from rands_fast.models.discrete import Bernoulli, Multinomial
from rands_fast.models.empirical import Empirical
from rands_fast.models.flow_line import FlowLine
from rands_fast.models.inventory import Inventory
from rands_fast.models.normal import Normal
from rands_fast.models.shaped import ContaminatedNormal, Distribution, Exponential, Gamma, Lognormal, StudentT, Uniform
from rands_fast.models.steady_state import AR1, MM1
from rands_fast.models.wrappers import BatchMeans, RandomInstances
from rands_fast.procedures.adaptive import AdaptiveEllipse
from rands_fast.procedures.base import Procedure
from rands_fast.procedures.bracket import Bracket
from rands_fast.procedures.budget import (
    OCBA,
    ChickInoue,
    EqualAllocation,
    ExploreFirstGreedy,
    FixedBudgetKnockout,
    KnowledgeGradient,
    OCBAm,
    SequentialHalving,
)
from rands_fast.procedures.counts import (
    AVC,
    BEM,
    BechhoferGoldsman,
    BernoulliDifference,
    BernoulliRelativeRisk,
    BernoulliWalk,
)
from rands_fast.procedures.custom import CustomProcedure, EliminationRule
from rands_fast.procedures.ellipse import Ellipse
from rands_fast.procedures.kn import KN, KNPlusPlus
from rands_fast.procedures.large_k import GSP, UVP, BiPASS, IZFree, Knockout
from rands_fast.procedures.pairwise import KNKnown, Paulson, WangKim
from rands_fast.procedures.screening import NSGS, CleanUp, GroupScreening
from rands_fast.procedures.sequential import BIZ, BIZUnknown, MinimumSwitching, RobbinsSobelStarr
from rands_fast.procedures.single_stage import Bechhofer, Damerdji, Gupta
from rands_fast.procedures.standard import Kim, NelsonGoldsman
from rands_fast.procedures.two_stage import DamerdjiTwoStage, DudewiczDalal, DudewiczZaino, NelsonMatejcik, Rinott
from rands_fast.reports.results import load_results
from rands_fast.reports.summary import StudyResult
from rands_fast.selection.driver import Request
from rands_fast.selection.result import Selection
from rands_fast.selection.screening import Screening, screen
from rands_fast.selection.select import SimulatorError, select
from rands_fast.selection.selector import Selector
from rands_fast.studies.advise import Advice, advise
from rands_fast.studies.audit import Audit, AuditCell, audit
from rands_fast.studies.calibrate import Calibration, calibrate
from rands_fast.studies.run import StudyPlan, plan_study, run_study

__all__ = [
    "AR1",
    "AVC",
    "BEM",
    "BIZ",
    "GSP",
    "KN",
    "MM1",
    "NSGS",
    "OCBA",
    "UVP",
    "AdaptiveEllipse",
    "Advice",
    "Audit",
    "AuditCell",
    "BIZUnknown",
    "BatchMeans",
    "Bechhofer",
    "BechhoferGoldsman",
    "Bernoulli",
    "BernoulliDifference",
    "BernoulliRelativeRisk",
    "BernoulliWalk",
    "BiPASS",
    "Bracket",
    "Calibration",
    "ChickInoue",
    "CleanUp",
    "Comparison",
    "ContaminatedNormal",
    "CustomModel",
    "CustomProcedure",
    "Damerdji",
    "DamerdjiTwoStage",
    "Difference",
    "Distribution",
    "DudewiczDalal",
    "DudewiczZaino",
    "EliminationRule",
    "Ellipse",
    "Empirical",
    "EqualAllocation",
    "Estimate",
    "ExploreFirstGreedy",
    "Exponential",
    "FixedBudgetKnockout",
    "FlowLine",
    "Gamma",
    "GroupScreening",
    "Gupta",
    "IZFree",
    "InputError",
    "Interrupted",
    "Inventory",
    "KNKnown",
    "KNPlusPlus",
    "Kim",
    "Knockout",
    "KnowledgeGradient",
    "Lognormal",
    "MinimumSwitching",
    "Model",
    "Multinomial",
    "NelsonGoldsman",
    "NelsonMatejcik",
    "Normal",
    "OCBAm",
    "Paulson",
    "Procedure",
    "RandomInstances",
    "Replay",
    "Replications",
    "Request",
    "Result",
    "Rinott",
    "RobbinsSobelStarr",
    "Screening",
    "Selection",
    "Selector",
    "SequentialHalving",
    "SimulatorError",
    "StudentT",
    "StudyPlan",
    "StudyResult",
    "Uniform",
    "WangKim",
    "__version__",
    "advise",
    "audit",
    "calibrate",
    "compare",
    "configs",
    "constants",
    "load_results",
    "plan_study",
    "planning",
    "plots",
    "read_replications",
    "replay",
    "run_study",
    "screen",
    "select",
    "simulate",
]
