"""Numba's compiler, less all that kernels do not need. A cold start is mostly spent in here."""

import contextlib
import gc
import operator
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core import codegen, compiler, ir, ir_utils, untyped_passes
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic

_NEEDLESS = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "NoPythonSupportedFeatureValidation",
}
"""Kernels have no `with`, closures, `raise`, unrolled loops or expressions of arrays."""


class LinkOnly(codegen.JITCodeLibrary):
    """Code that only ever runs as part of a kernel. Optimising and emitting it alone too would double a cold start."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba asks only to store the Python environment in the emitted code, and these functions use none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class SelfContained(codegen.JITCodeLibrary):
    """A kernel, which shares none of its functions with another.

    Numba names a function by a counter that restarts in each process, and links it weakly. Two kernels from the cache
    could thus have different functions of one name, and both would run the first (numba/numba#10486).
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:  # only now, as it would sway what is inlined
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal

    def calls_by_name(self) -> bool:
        """Functions that call each other in a circle do. In another process the name would mean something else."""
        self._ensure_finalized()
        return any(each.name.startswith(codegen.RuntimeLinker.PREFIX) for each in self._final_module.global_variables)


def _extreme(beats: Any) -> Any:
    def typer(typing: Any, a: Any, b: Any) -> Any:
        kinds = [types.unliteral(a), types.unliteral(b)]

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return do_minmax(context, builder, kinds, args, beats)

        return typing.unify_types(*kinds)(*kinds), generate

    return intrinsic(typer)


_DIRECT = {min: _extreme(operator.lt), max: _extreme(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class _DirectExtremes(FunctionPass):
    """Numba compiles a function for each list of types that `min` or `max` is given."""

    _name = "rands_fast_direct_extremes"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                callee = ir_utils.guard(ir_utils.get_definition, state.func_ir, call.func)
                if isinstance(callee, ir.Global) and callee.name in ("min", "max") and len(call.args) == 2:
                    callee.value = _DIRECT[callee.value]
                    callee.name = f"direct_{callee.name}"
        return True


class _Lean(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _NEEDLESS]
        pipeline.add_pass_after(_DirectExtremes, untyped_passes.IRProcessing)
        pipeline.finalize()
        return [pipeline]


class OfAKernel(_Lean):
    def __init__(self, typing_context: Any, target_context: Any, _: Any, *rest: Any) -> None:
        library = SelfContained(target_context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, target_context, library, *rest)


class OfAPart(_Lean):
    def __init__(self, typing_context: Any, target_context: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing_context, target_context, LinkOnly(target_context.codegen(), "internal"), *rest)


@contextlib.contextmanager
def undisturbed() -> Iterator[None]:
    """Compiling makes millions of objects, which the garbage collector would walk again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
