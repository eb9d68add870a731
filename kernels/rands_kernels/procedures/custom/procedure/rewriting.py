"""A pass of Numba's compiler that lets a user's function be ended from outside, and lets an error name its line."""

from typing import Any

from numba.core import compiler, ir, untyped_passes
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, mk_unique_var
from numba.extending import register_jitable

from rands_kernels.procedures.custom.procedure.sim import Sim, answer, is_over

_MAY_RAISE = ("getitem", "static_getitem", "call", "binop", "inplace_binop", "exhaust_iter")


@register_jitable
def _raise_if_over(sim: Sim) -> bool:
    if is_over(sim):
        raise RuntimeError
    return False


class _Writer:
    """Appends statements to a list."""

    def __init__(self, scope: Any, loc: Any) -> None:
        self.body, self._scope, self._loc = list[Any](), scope, loc

    def value(self, expression: Any) -> Any:
        variable = self._scope.define(mk_unique_var("$added"), self._loc)
        self.body.append(ir.Assign(expression, variable, self._loc))
        return variable

    def call(self, function: Any, *arguments: Any) -> Any:
        callee = self.value(ir.Global(function.__name__, function, self._loc))
        return self.value(ir.Expr.call(callee, list(arguments), (), self._loc))

    def give_back_nothing(self) -> None:
        nothing = self.value(ir.Expr.cast(self.value(ir.Const(None, self._loc)), self._loc))
        self.body.append(ir.Return(nothing, self._loc))

    def as_block(self) -> Any:
        block = ir.Block(self._scope, self._loc)
        block.body = self.body
        return block


def _expressions(block: Any) -> list[Any]:
    return [statement.value for statement in block.body if isinstance(getattr(statement, "value", None), ir.Expr)]


def _turns(blocks: dict[int, Any]) -> list[tuple[int, int]]:
    """The jumps back to the head of a loop, but for an innermost `for` that samples nothing: that ends by itself."""
    back = [
        (label, head) for label, block in blocks.items() for head in block.terminator.get_targets() if head <= label
    ]

    def is_brief(label: int, head: int) -> bool:
        inside = [e for at, block in blocks.items() if head <= at <= label for e in _expressions(block)]
        samples = any(e.op == "getattr" and e.attr.startswith("sample") for e in inside)
        is_innermost = not any(head < other <= label for _, other in back)
        return is_innermost and not samples and any(e.op == "iternext" for e in _expressions(blocks[head]))

    return [(label, head) for label, head in back if not is_brief(label, head)]


def _watch_loops(blocks: dict[int, Any], sim: Any, may_return: bool) -> None:
    for label, head in _turns(blocks):
        jump, scope, check = blocks[label].terminator, blocks[label].scope, max(blocks) + 1
        asking, leaving = _Writer(scope, jump.loc), _Writer(scope, jump.loc)
        if may_return:
            asking.body.append(ir.Branch(asking.call(is_over, sim), check + 1, head, jump.loc))
            leaving.give_back_nothing()
            blocks[check + 1] = leaving.as_block()
        else:
            asking.call(_raise_if_over, sim)
            asking.body.append(ir.Jump(head, jump.loc))
        blocks[check] = asking.as_block()
        for name in ("target", "truebr", "falsebr"):
            if getattr(jump, name, None) == head:
                setattr(jump, name, check)


def _note_lines_and_answer(block: Any, sim: Any, first_line: int) -> None:
    statements, noted = list[Any](), None
    for statement in block.body:
        writer, line = _Writer(block.scope, statement.loc), statement.loc.line
        is_plain = isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) not in _MAY_RAISE
        goes_forward = isinstance(statement, ir.Branch)
        if line not in (noted, None) and not is_plain and not goes_forward:
            number, noted = writer.value(ir.Const(line - first_line, statement.loc)), line
            writer.body.append(ir.SetAttr(sim, "_line", number, statement.loc))
        if isinstance(statement, ir.Return):
            writer.call(answer, sim, block.find_variable_assignment(statement.value.name).value.value)
            writer.give_back_nothing()
        else:
            writer.body.append(statement)
        statements += writer.body
    block.body = statements


def _rewrite(state: Any, is_the_procedure: bool) -> bool:
    if Sim.numba_type not in state.args:
        return False
    blocks, place = state.func_ir.blocks, state.args.index(Sim.numba_type)
    entry = blocks[min(blocks)]
    arguments = [s for s in entry.body if isinstance(getattr(s, "value", None), ir.Arg)]
    writer, at = _Writer(entry.scope, entry.loc), entry.body.index(arguments[-1]) + 1
    sim = writer.value(arguments[place].target)
    entry.body[at:at] = writer.body
    for block in blocks.values() if is_the_procedure else ():
        _note_lines_and_answer(block, sim, state.func_id.code.co_firstlineno)
    _watch_loops(blocks, sim, is_the_procedure)
    state.func_ir._definitions = build_definitions(blocks)
    return True


def _compiler(is_the_procedure: bool) -> Any:
    @register_pass(mutates_CFG=True, analysis_only=False)
    class Rewrite(FunctionPass):
        _name = f"rands_fast_{'procedure' if is_the_procedure else 'helper'}"

        def __init__(self) -> None:
            FunctionPass.__init__(self)

        def run_pass(self, state: Any) -> bool:
            return _rewrite(state, is_the_procedure)

    class Compiler(compiler.CompilerBase):
        def define_pipelines(self) -> list[Any]:
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(Rewrite, untyped_passes.FixupArgs)
            passes.finalize()
            return [passes]

    return Compiler


OF_THE_PROCEDURE, OF_A_HELPER = _compiler(True), _compiler(False)
