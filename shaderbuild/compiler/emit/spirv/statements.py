"""Statements, as structured control flow.

What follows a branch or return in the same body is left out. A merge block is always opened, even if nothing can reach
it: SPIR-V allows code there, and it keeps every construct whole.
"""

from collections.abc import Callable, Sequence
from typing import Any

from shaderbuild.compiler.emit.spirv import memory
from shaderbuild.compiler.emit.spirv.code import NO_CONTROL, Code
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.emit.spirv.declarations import bits_of
from shaderbuild.compiler.emit.spirv.expressions import Expressions
from shaderbuild.compiler.emit.spirv.fragment import Trait, Unsupported
from shaderbuild.compiler.emit.spirv.memory import Place
from shaderbuild.compiler.emit.spirv.operators import binary
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import BOOL, RAY_QUERY, U32, Reference

_LONGEST_CHAIN = 64
"""Each `else if` nests one level deeper and SPIR-V allows 1,023 levels, so longer chains are cut into runs."""
_MOST_CASES = 16383


class Statements(Expressions):
    def __init__(self, code: Code) -> None:
        super().__init__(code)
        self._break_targets: list[int] = []
        self._continue_targets: list[int] = []
        self._continued: set[int] = set()

    def body(self, body: st.Body) -> None:
        for statement in body:
            if self.code.block is None:
                return
            _HANDLERS[type(statement)](self, statement)

    def _declare(self, declare: st.Declare) -> None:
        code = self.code
        if declare.mutable:
            type = declare.type.store if isinstance(declare.type, Reference) else declare.type
            variable = code.variable(type)
            if type != RAY_QUERY:  # An initializer would not run again on a loop's next turn.
                code.do(Op.Store, variable, self.value(declare.value) if declare.value else code.module.zero(type))
            self.locals[declare.id] = Place("function", type, variable)
        else:
            assert declare.value is not None
            result = self.locals[declare.id] = self.evaluate(declare.value)
            if isinstance(result, int):
                code.note_named(result)

    def _assign(self, assign: st.Assign) -> None:
        code, target = self.code, self.place(assign.target)
        if assign.operator:
            value = binary(code, assign.operator, target.type, memory.load(code, target), self.value(assign.value))
        else:
            value = self.value(assign.value)
        memory.store(code, target, value)

    def _evaluate(self, evaluate: st.Evaluate) -> None:
        self.evaluate(evaluate.value)

    def _block(self, block: st.Block) -> None:
        self.body(block.body)

    def _if(self, chain: st.If) -> None:
        code, branches = self.code, chain.branches
        if len(branches) <= _LONGEST_CHAIN:
            self._chain(branches, (lambda: self.body(chain.otherwise)) if chain.otherwise else None)
            return
        undecided = code.variable(BOOL)

        def set_undecided(value: bool = True) -> None:
            code.do(Op.Store, undecided, code.module.scalar(BOOL, value))

        set_undecided()
        for start in range(0, len(branches), _LONGEST_CHAIN):
            with code.when(code.op(Op.Load, BOOL, undecided)):
                set_undecided(False)
                self._chain(branches[start : start + _LONGEST_CHAIN], set_undecided)
        with code.when(code.op(Op.Load, BOOL, undecided)):
            self.body(chain.otherwise)

    def _chain(self, branches: Sequence[st.Branch], otherwise: Callable[[], None] | None) -> None:
        code, new_id = self.code, self.code.module.new_id
        merges = []
        for number, branch in enumerate(branches, 1):
            condition = self.value(branch.condition)
            then, merge = new_id(), new_id()
            rest = new_id() if otherwise or number < len(branches) else merge
            code.fork(condition, then, rest, merge)
            code.begin(then)
            self.body(branch.body)
            code.end(Op.Branch, merge)
            if rest != merge:
                code.begin(rest)
            merges.append(merge)
        if otherwise:
            otherwise()
        for merge in reversed(merges):
            code.continue_at(merge)

    def _switch(self, switch: st.Switch) -> None:
        code, new_id = self.code, self.code.module.new_id
        selector = self.value(switch.selector)
        default = merge = new_id()
        labels = [new_id() for _ in switch.cases]
        targets: list[int] = []
        for case, label in zip(switch.cases, labels, strict=True):
            default = label if case.default else default
            for value in () if case.default else case.values:
                targets += (bits_of(U32, code.known[self.value(value)][0]), label)
        if len(targets) > 2 * _MOST_CASES:
            raise Unsupported(f"a `switch` in SPIR-V has at most {_MOST_CASES} case values")
        code.do(Op.SelectionMerge, merge, NO_CONTROL)
        code.end(Op.Switch, selector, default, *targets)
        self._break_targets.append(merge)
        for case, label in zip(switch.cases, labels, strict=True):
            code.begin(label)
            self.body(case.body)
            code.end(Op.Branch, merge)
        self._break_targets.pop()
        code.begin(merge)

    def _loop(self, loop: st.Loop) -> None:
        self._repeat(None, loop.body, loop.continuing, loop.break_if)

    def _for(self, loop: st.For) -> None:
        self.body((loop.start,) if loop.start else ())
        self._repeat(loop.condition, loop.body, (loop.update,) if loop.update else (), None)

    def _repeat(self, condition: Expr | None, body: st.Body, continuing: st.Body, break_if: Expr | None) -> None:
        code = self.code
        header, continue_target, merge = code.begin_loop()
        if condition is not None:
            code.leave_unless(self.value(condition), merge)
        self._break_targets.append(merge)
        self._continue_targets.append(continue_target)
        self.body((*body, st.Continue()))
        self._break_targets.pop()
        self._continue_targets.pop()
        code.begin(continue_target)
        if continue_target in self._continued:  # If not, it may use declarations that were left out.
            self.body(continuing)
            if break_if is not None:
                code.end(Op.BranchConditional, self.value(break_if), merge, header)
        code.end(Op.Branch, header)
        code.begin(merge)

    def _break(self, _: st.Break) -> None:
        self.code.end(Op.Branch, self._break_targets[-1])

    def _continue(self, _: st.Continue) -> None:
        self._continued.add(self._continue_targets[-1])
        self.code.end(Op.Branch, self._continue_targets[-1])

    def _discard(self, _: st.Discard) -> None:
        code = self.code
        code.module.causes |= Trait.DISCARDS
        code.do(Op.Store, code.discard_flag(), code.module.scalar(BOOL, True))

    def _return(self, returned: st.Return) -> None:
        if returned.value is None:
            self.code.end(Op.Return)
        else:
            self.code.end(Op.ReturnValue, self.value(returned.value))


_HANDLERS: dict[type, Callable[[Statements, Any], None]] = {
    st.Declare: Statements._declare,
    st.Assign: Statements._assign,
    st.Evaluate: Statements._evaluate,
    st.Block: Statements._block,
    st.If: Statements._if,
    st.Switch: Statements._switch,
    st.Loop: Statements._loop,
    st.For: Statements._for,
    st.Break: Statements._break,
    st.Continue: Statements._continue,
    st.Discard: Statements._discard,
    st.Return: Statements._return,
}
