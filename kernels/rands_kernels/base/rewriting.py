"""A pass of Numba's compiler over a user's function: it can then be ended from outside, an error can name its line,
and what would pass in silence is caught.
"""

import inspect
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import compiler, errors, ir, untyped_passes
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.ir_utils import build_definitions, mk_unique_var
from numba.extending import intrinsic

_MAY_RAISE = ("getitem", "static_getitem", "call", "binop", "inplace_binop", "exhaust_iter")
_passes = itertools.count()  # each needs a name of its own
_MAKE_WHOLE = (int, round, math.ceil, math.floor, math.trunc, np.int64, np.int32)


class Hooks(NamedTuple):
    """The type of `sim`, and the functions of it that are called from the user's code."""

    sim: Any
    is_over: Any
    raise_if_over: Any
    recommend: Any  # in the place of that method
    answer: Any  # None for a helper, which returns what it likes, and so is ended by an exception


@intrinsic
def _require_finite(_: Any, value: Any) -> Any:
    """Python refuses to make a whole number of NaN or infinity, where compiled code would give any."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(value, types.Float):
            nothing = builder.fsub(args[0], args[0])
            with builder.if_then(builder.fcmp_unordered("uno", nothing, nothing), likely=False):
                context.call_conv.return_user_exc(builder, ValueError, ("not a finite number",))
        return context.get_dummy_value()

    return types.none(value), generate


class _Writer:
    """Appends statements to a list."""

    def __init__(self, scope: Any, loc: Any) -> None:
        self.body = list[Any]()
        self._scope = scope
        self._loc = loc

    def at(self, loc: Any) -> "_Writer":
        self._loc = loc
        return self

    def set(self, struct: Any, field: str, number: int) -> None:
        self.body.append(ir.SetAttr(struct, field, self.value(ir.Const(number, self._loc)), self._loc))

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


def _value_of(variable: Any, function: Any) -> Any:
    """The global, the enclosed variable or the attribute of a module that it is; else its expression, or None."""
    definitions = function._definitions[variable.name]
    found = definitions[0] if len(definitions) == 1 else None
    if isinstance(found, ir.Global | ir.FreeVar):
        return found.value
    if isinstance(found, ir.Var):
        return _value_of(found, function)
    if (
        isinstance(found, ir.Expr)
        and found.op == "getattr"
        and inspect.ismodule(owner := _value_of(found.value, function))
    ):
        return getattr(owner, found.attr, None)
    return found


def _may_sample(expression: Any, function: Any) -> bool:
    if expression.op == "getattr":
        return bool(expression.attr.startswith("sample"))
    if expression.op != "call":
        return False
    callee = _value_of(expression.func, function)
    is_a_closure = isinstance(callee, ir.Expr) and callee.op == "make_function"
    return is_a_closure or callee is None or isinstance(callee, Dispatcher)


def _turns(function: Any) -> list[tuple[int, int]]:
    """The jumps back to the head of a loop, but for an innermost `for` that samples nothing: that ends by itself."""
    blocks = function.blocks
    back = [
        (label, head) for label, block in blocks.items() for head in block.terminator.get_targets() if head <= label
    ]

    def is_brief(label: int, head: int) -> bool:
        inside = [e for at, block in blocks.items() if head <= at <= label for e in _expressions(block)]
        samples = any(_may_sample(e, function) for e in inside)
        is_innermost = not any(head < other <= label for _, other in back)
        return is_innermost and not samples and any(e.op == "iternext" for e in _expressions(blocks[head]))

    return [(label, head) for label, head in back if not is_brief(label, head)]


def _watch_loops(function: Any, sim: Any, hooks: Hooks) -> None:
    blocks = function.blocks
    for label, head in _turns(function):
        jump = blocks[label].terminator
        scope = blocks[label].scope
        check = max(blocks) + 1
        asking, leaving = _Writer(scope, jump.loc), _Writer(scope, jump.loc)
        if hooks.answer:
            asking.body.append(ir.Branch(asking.call(hooks.is_over, sim), check + 1, head, jump.loc))
            leaving.give_back_nothing()
            blocks[check + 1] = leaving.as_block()
        else:
            asking.call(hooks.raise_if_over, sim)
            asking.body.append(ir.Jump(head, jump.loc))
        blocks[check] = asking.as_block()
        for name in ("target", "truebr", "falsebr"):
            if getattr(jump, name, None) == head:
                setattr(jump, name, check)


def _note_lines_and_answer(block: Any, sim: Any, answer: Any, first_line: int) -> None:
    statements = list[Any]()
    noted = None
    for statement in block.body:
        writer = _Writer(block.scope, statement.loc)
        line = statement.loc.line
        is_plain = isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) not in _MAY_RAISE
        goes_forward = isinstance(statement, ir.Branch)
        if line not in (noted, None) and not is_plain and not goes_forward:
            writer.set(sim, "_line", line - first_line)
            noted = line
        if isinstance(statement, ir.Return):
            writer.call(answer, sim, block.find_variable_assignment(statement.value.name).value.value)
            writer.give_back_nothing()
        else:
            writer.body.append(statement)
        statements += writer.body
    block.body = statements


def _guard(block: Any, function: Any, sim: Any, hooks: Hooks) -> None:
    """Against writing to `sim`, making a whole number of NaN, and reading known variances that are not there."""
    writer = _Writer(block.scope, block.loc)
    for statement in block.body:
        if isinstance(statement, ir.SetAttr) and sim is not None and statement.attr in hooks.sim.fields:
            raise errors.TypingError(f"sim.{statement.attr} can only be read", loc=statement.loc)
        value: Any = statement.value if isinstance(statement, ir.Assign) else None
        operation = value.op if isinstance(value, ir.Expr) else None
        if operation == "call" and len(value.args) == 1:
            callee = _value_of(value.func, function)
            if any(callee is each for each in _MAKE_WHOLE):
                writer.at(statement.loc).call(_require_finite, value.args[0])
        if operation == "getattr" and value.attr == "known_variances" and sim is not None:
            writer.at(statement.loc).set(sim, "_has_read_variances", 1)
        writer.body.append(statement)
    block.body = writer.body


def _call_recommend(function: Any, hooks: Hooks) -> None:
    """`sim.recommend(x)` becomes `hooks.recommend(sim, x)`, which knows the judge."""
    owners = {}
    statements = [s for block in function.blocks.values() for s in block.body if isinstance(s, ir.Assign)]
    for statement in statements:
        value = statement.value
        if isinstance(value, ir.Expr) and value.op == "getattr" and value.attr == "recommend":
            owners[statement.target.name] = value.value
            statement.value = ir.Global("recommend", hooks.recommend, statement.loc)
    for value in (statement.value for statement in statements):
        if isinstance(value, ir.Expr) and value.op == "call" and value.func.name in owners:
            value.args = [owners[value.func.name], *value.args]


def _own_name_for_sim(state: Any, kind: Any) -> Any:
    """A variable that stays `sim`, whatever the function does with its argument. None if it is not given that."""
    if kind not in state.args:
        return None
    entry = state.func_ir.blocks[min(state.func_ir.blocks)]
    arguments = [s for s in entry.body if isinstance(s, ir.Assign) and isinstance(s.value, ir.Arg)]
    writer = _Writer(entry.scope, entry.loc)
    sim = writer.value(arguments[state.args.index(kind)].target)
    at = entry.body.index(arguments[-1]) + 1
    entry.body[at:at] = writer.body
    return sim


def _rewrite(state: Any, hooks: Hooks) -> bool:
    function = state.func_ir
    sim = _own_name_for_sim(state, hooks.sim)
    for block in function.blocks.values():
        _guard(block, function, sim, hooks)
        if hooks.answer:
            _note_lines_and_answer(block, sim, hooks.answer, state.func_id.code.co_firstlineno)
    if sim is not None:
        _watch_loops(function, sim, hooks)
        _call_recommend(function, hooks)
    function._definitions = build_definitions(function.blocks)
    return True


def compiler_with(hooks: Hooks) -> Any:
    @register_pass(mutates_CFG=True, analysis_only=False)
    class Rewrite(FunctionPass):
        _name = f"rands_fast_{next(_passes)}"

        def __init__(self) -> None:
            FunctionPass.__init__(self)

        def run_pass(self, state: Any) -> bool:
            return _rewrite(state, hooks)

    class Compiler(compiler.CompilerBase):
        def define_pipelines(self) -> list[Any]:
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(Rewrite, untyped_passes.FixupArgs)
            passes.finalize()
            return [passes]

    return Compiler
