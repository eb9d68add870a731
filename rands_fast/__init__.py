"""A Monte Carlo engine for ranking and selection.

The public interface is the names in ``__all__``. Importing the package imports NumPy; Numba and SciPy wait until
needed.
"""

import importlib
from typing import TYPE_CHECKING

from rands_fast import configs, constants, planning, plots
from rands_fast._version import __version__
from rands_fast.advising.advise import Advice, advise
from rands_fast.auditing.audit import audit
from rands_fast.auditing.calibrate import Calibration, calibrate
from rands_fast.auditing.result import Audit, AuditCell
from rands_fast.data.replications import Replications, read_replications
from rands_fast.docstrings import complete as _complete
from rands_fast.engine.comparison import Comparison, Difference
from rands_fast.engine.curve import Curve, curve
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.replay import Replay, replay
from rands_fast.engine.result import Result
from rands_fast.engine.simulate import Interrupted, compare, simulate
from rands_fast.models.base import Model
from rands_fast.models.contexts import Contexts
from rands_fast.models.covariates import LinearCovariates
from rands_fast.models.custom import CustomModel
from rands_fast.models.discrete import Bernoulli, Multinomial
from rands_fast.models.empirical import Empirical
from rands_fast.models.flow_line import FlowLine
from rands_fast.models.inventory import Inventory
from rands_fast.models.measures import Difficult, Measures, Monotone
from rands_fast.models.normal import Normal
from rands_fast.models.shaped import ContaminatedNormal, Distribution, Exponential, Gamma, Lognormal, StudentT, Uniform
from rands_fast.models.steady_state import AR1, MM1
from rands_fast.models.wrappers import BatchMeans, RandomInstances
from rands_fast.procedures.any_time.open_bracket import OpenBracket
from rands_fast.procedures.any_time.pareto_bracket import ParetoBracket
from rands_fast.procedures.base import Procedure
from rands_fast.procedures.budget.aoap import AOAP
from rands_fast.procedures.budget.bold import BOLD
from rands_fast.procedures.budget.chick_inoue import ChickInoue
from rands_fast.procedures.budget.equal_allocation import EqualAllocation
from rands_fast.procedures.budget.explore_first_greedy import ExploreFirstGreedy
from rands_fast.procedures.budget.fixed_budget_knockout import FixedBudgetKnockout
from rands_fast.procedures.budget.gcei import GCEI
from rands_fast.procedures.budget.glynn_juneja import GlynnJuneja
from rands_fast.procedures.budget.knowledge_gradient import KnowledgeGradient
from rands_fast.procedures.budget.ocba import OCBA
from rands_fast.procedures.budget.ocba_m import OCBAm
from rands_fast.procedures.budget.race import Race
from rands_fast.procedures.budget.sequential_halving import SequentialHalving
from rands_fast.procedures.budget.successive_rejects import SuccessiveRejects
from rands_fast.procedures.budget.top_two import TopTwo
from rands_fast.procedures.constrained.ak_plus import AKPlus
from rands_fast.procedures.constrained.feasibility import Feasibility
from rands_fast.procedures.contexts.cocba import COCBA
from rands_fast.procedures.contexts.context_bracket import ContextBracket
from rands_fast.procedures.contexts.dsco import DSCO
from rands_fast.procedures.contexts.ts import TS
from rands_fast.procedures.contexts.ts_plus import TSPlus
from rands_fast.procedures.counts.avc import AVC
from rands_fast.procedures.counts.bechhofer_goldsman import BechhoferGoldsman
from rands_fast.procedures.counts.bem import BEM
from rands_fast.procedures.counts.bernoulli_difference import BernoulliDifference
from rands_fast.procedures.counts.bernoulli_relative_risk import BernoulliRelativeRisk
from rands_fast.procedures.counts.bernoulli_walk import BernoulliWalk
from rands_fast.procedures.custom.custom_procedure import CustomProcedure
from rands_fast.procedures.custom.elimination_rule import EliminationRule
from rands_fast.procedures.custom.procedure import procedure
from rands_fast.procedures.fixed_confidence.ebtc import EBTC
from rands_fast.procedures.fixed_confidence.glr import GLR
from rands_fast.procedures.fixed_confidence.lucb import LUCB
from rands_fast.procedures.fixed_confidence.tracking import Tracking
from rands_fast.procedures.large_k.bi_pass import BiPASS
from rands_fast.procedures.large_k.bracket import Bracket
from rands_fast.procedures.large_k.gsp import GSP
from rands_fast.procedures.large_k.knockout import Knockout
from rands_fast.procedures.sequential.adaptive_ellipse import AdaptiveEllipse
from rands_fast.procedures.sequential.biz import BIZ
from rands_fast.procedures.sequential.biz_unknown import BIZUnknown
from rands_fast.procedures.sequential.ellipse import Ellipse
from rands_fast.procedures.sequential.iz_free import IZFree
from rands_fast.procedures.sequential.kn import KN
from rands_fast.procedures.sequential.kn_known import KNKnown
from rands_fast.procedures.sequential.minimum_switching import MinimumSwitching
from rands_fast.procedures.sequential.paulson import Paulson
from rands_fast.procedures.sequential.robbins_sobel_starr import RobbinsSobelStarr
from rands_fast.procedures.sequential.uvp import UVP
from rands_fast.procedures.sequential.wang_kim import WangKim
from rands_fast.procedures.single_stage.bechhofer import Bechhofer
from rands_fast.procedures.single_stage.damerdji import Damerdji
from rands_fast.procedures.single_stage.gupta import Gupta
from rands_fast.procedures.standard.kim import Kim
from rands_fast.procedures.standard.nelson_goldsman import NelsonGoldsman
from rands_fast.procedures.steady_state.dudewicz_zaino import DudewiczZaino
from rands_fast.procedures.steady_state.kn_plus_plus import KNPlusPlus
from rands_fast.procedures.two_stage.clean_up import CleanUp
from rands_fast.procedures.two_stage.damerdji_two_stage import DamerdjiTwoStage
from rands_fast.procedures.two_stage.dudewicz_dalal import DudewiczDalal
from rands_fast.procedures.two_stage.group_screening import GroupScreening
from rands_fast.procedures.two_stage.nelson_matejcik import NelsonMatejcik
from rands_fast.procedures.two_stage.nsgs import NSGS
from rands_fast.procedures.two_stage.rinott import Rinott
from rands_fast.reports.paper_table import StudyTable
from rands_fast.reports.results import load_results
from rands_fast.reports.summary import StudyResult
from rands_fast.screening.result import Screening
from rands_fast.screening.screen import screen
from rands_fast.selection.driver import Request
from rands_fast.selection.result import Selection
from rands_fast.selection.select import SimulatorError, select
from rands_fast.selection.selector import Selector
from rands_fast.studies.run import StudyPlan, plan_study, run_study
from rands_fast.support.checks import InputError

__all__ = [
    "AOAP",
    "AR1",
    "AVC",
    "BEM",
    "BIZ",
    "BOLD",
    "COCBA",
    "DSCO",
    "EBTC",
    "GCEI",
    "GLR",
    "GSP",
    "KN",
    "LUCB",
    "MM1",
    "NSGS",
    "OCBA",
    "TS",
    "UVP",
    "AKPlus",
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
    "ContextBracket",
    "Contexts",
    "Curve",
    "CustomModel",
    "CustomProcedure",
    "Damerdji",
    "DamerdjiTwoStage",
    "Difference",
    "Difficult",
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
    "Feasibility",
    "FixedBudgetKnockout",
    "FlowLine",
    "Gamma",
    "GlynnJuneja",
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
    "LinearCovariates",
    "Lognormal",
    "Measures",
    "MinimumSwitching",
    "Model",
    "Monotone",
    "Multinomial",
    "NelsonGoldsman",
    "NelsonMatejcik",
    "Normal",
    "OCBAm",
    "OpenBracket",
    "ParetoBracket",
    "Paulson",
    "Procedure",
    "Race",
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
    "StudyTable",
    "SuccessiveRejects",
    "TSPlus",
    "TopTwo",
    "Tracking",
    "Uniform",
    "WangKim",
    "__version__",
    "advise",
    "audit",
    "calibrate",
    "compare",
    "configs",
    "constants",
    "curve",
    "load_results",
    "plan_study",
    "planning",
    "plots",
    "procedure",
    "read_replications",
    "replay",
    "run_study",
    "screen",
    "select",
    "simulate",
    "special",
]


_complete(globals()[name] for name in __all__ if name not in ("special", "__version__"))
_complete(getattr(module, name) for module in (configs, constants, planning, plots) for name in module.__all__)

if TYPE_CHECKING:
    from rands_fast import special
else:

    def __getattr__(name: str) -> object:
        if name == "special":  # it imports Numba
            return importlib.import_module("rands_fast.special")
        raise AttributeError(f"module 'rands_fast' has no attribute {name!r}")
