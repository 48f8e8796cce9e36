"""Tells why a need is not met: from the built-in's call, through every function on the way, to the value's source."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Any

from msgspec.structs import astuple

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.bodies.functions import function_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedClosure, CheckedFunction, CheckedParameter
from shaderbuild.compiler.ir.spelling import spell, written_name
from shaderbuild.compiler.link.graph import describe, spot_in
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Remark
from shaderbuild.compiler.specialize import calls
from shaderbuild.compiler.specialize.functions import written_in
from shaderbuild.compiler.uniformity.builtins import Spread, breaking_spread
from shaderbuild.compiler.uniformity.flow import (
    RESULT,
    START,
    BuiltinSite,
    CallSite,
    Jump,
    Need,
    Step,
    Why,
    parameter_of,
)
from shaderbuild.compiler.uniformity.summaries import Passing, Search, Share, demands_in, whole

_SOURCE = -1
"""As the goal of a path, any node that breaks the rule. Other goals are inputs."""
_PLAINLY = "control flow depends"
_ENDS = 12
"""The notes kept at each end of a long story."""
_BETWEEN = {Spread.BY_SUBGROUP: "subgroups", Spread.BY_INVOCATION: "invocations"}
_DECIDERS = {
    Why.CONDITION: "this condition",
    Why.SELECTOR: "this selector",
    Why.OPERAND: "the left side of this `{}`",
    Why.TAG: "which type the `{}` holds",
}


def failing_sites(db: Database, share: Share, need: Need) -> list[BuiltinSite | Passing]:
    return [site for site, _ in _Teller(db, share.function, need).failures(share)]


def demanding_site(db: Database, function: ex.Instance, need: Need, input: int) -> BuiltinSite | Passing:
    return _Teller(db, function, need).demanding(input)[0]


def stories(db: Database, share: Share, need: Need) -> Iterator[tuple[Remark, ...]]:
    """One for each of the failing sites."""
    teller = _Teller(db, share.function, need)
    for site, path in teller.failures(share):
        notes = teller.story(site, path)
        left_out = len(notes) - 2 * _ENDS
        yield notes if left_out < 2 else (*notes[:_ENDS], Remark(f"... and {left_out} more"), *notes[-_ENDS:])


def _name(function: ex.Instance) -> str:
    if calls.is_interface_method(function.decl) and terms.is_existential(function.args[0]):
        return f"the dynamic `{written_name(function.decl)}`"
    return describe(function)


class _Teller(Search):
    def __init__(self, db: Database, function: ex.Instance, need: Need) -> None:
        super().__init__(db, function)
        self._need = need
        self._routes: dict[tuple[tuple[int, ...], int], dict[int, int | None]] = {}

    def failures(self, share: Share) -> Iterator[tuple[BuiltinSite | Passing, list[int]]]:
        """One for each built-in that the function itself calls amiss, and for each function that it does."""
        sites, told = self.sites(share)[self._need], set[object]()
        nodes = tuple([site.node for site in sites])
        for site in sites:
            subject = site.call.function if isinstance(site, Passing) else site.at
            if subject not in told and (path := self.path(site.node, nodes, _SOURCE)):
                told.add(subject)
                yield site, path

    def demanding(self, input: int) -> tuple[BuiltinSite | Passing, list[int]]:
        """A site that needs this input to be uniform, and the path between them."""
        share = whole(self.db, self.function)
        while halves := share.halves():
            share = next(each for each in halves if (self._need, input) in demands_in(self.db, each).inputs)
        sites = self.sites(share)[self._need]
        nodes = tuple([site.node for site in sites])
        return next((site, path) for site in sites if (path := self.path(site.node, nodes, input)))

    def path(self, start: int, starts: tuple[int, ...], goal: int) -> list[int]:
        """A shortest one, or empty. Those from all of `starts` are found at once."""
        if (starts, goal) not in self._routes:
            self._routes[starts, goal] = self._toward(starts, goal)
        following, path = self._routes[starts, goal], list[int]()
        node = start if start in following else None
        while node is not None:
            path.append(node)
            node = following[node]
        return path

    def _toward(self, starts: Sequence[int], goal: int) -> dict[int, int | None]:
        nodes, users = list(self.explore(starts)), dict[int, list[int]]()
        for node in nodes:
            for used in self.edges(node):
                users.setdefault(used, []).append(node)
        least = breaking_spread(self._need.rule)
        pending = [node for node in nodes if self.spread(node) >= least] if goal == _SOURCE else [goal]
        following = dict[int, int | None].fromkeys(pending)
        for node in pending:
            for user in users.get(node, ()):
                if user not in following:
                    following[user] = node
                    pending.append(user)
        return following

    def story(self, site: BuiltinSite | Passing, path: list[int], goal: int = _SOURCE) -> tuple[Remark, ...]:
        if isinstance(site, BuiltinSite):
            return tuple(self._along(path, goal))
        callee = _Teller(self.db, site.call.function, self._need)
        inner = callee.story(*callee.demanding(site.input), site.input)
        return (*inner, self._passing(site.call, callee, site.input), *self._along(path, goal))

    def _along(self, path: list[int], goal: int, *, in_detail: bool = True) -> Iterator[Remark]:
        effect, jumps, on_path = _PLAINLY, list[Jump](), set(path)
        for node, following in zip_longest(path, path[1:]):
            step = self.flow.steps.get(node)
            if node in self.flow.open:
                yield from self._through_call(*self.flow.open[node], following, in_detail)
            elif node < self.flow.input_count and goal == _SOURCE:
                yield self._stage_input(node)
            elif step is None:
                continue
            elif step.why is Why.EXIT and isinstance(step.subject, list):
                jumps = step.subject
            elif step.why is Why.TURN:
                effect = "another turn of the loop depends"
            elif step.why in _DECIDERS:
                jump = next((each for each in jumps if each.control in on_path), jumps[0] if jumps else None)
                if jump and jump.at:
                    yield self._remark(f"some invocations may leave by this `{jump.word}` while others go on", jump.at)
                subject = spell(step.subject) if isinstance(step.subject, ty.Struct) else step.subject
                yield self._remark(f"{effect} on {_DECIDERS[step.why].format(subject)}", step.at)
                effect, jumps = _PLAINLY, []
            elif step.why is not Why.STORE:
                yield from self._source(step, self.flow.sources[node])
            elif name := self._written_name(step.subject):
                yield self._remark(f"`{name}` gets its value here", step.at)

    def _through_call(self, call: CallSite, output: int, following: int | None, in_detail: bool) -> Iterator[Remark]:
        """Calls within a call that only hand an argument on are not opened, or a story could grow exponentially."""
        what = "the result of {} is used here" if output == RESULT else "{} writes through a pointer here"
        yield self._remark(what.format(_name(call.function)), call.at)
        if following is None or in_detail:
            callee = _Teller(self.db, call.function, self._need)
            goal, start = _SOURCE if following is None else call.inputs.index(following), callee.flow.outputs[output]
            inner = list(callee._along(callee.path(start, (start,), goal), goal, in_detail=False))
            yield from inner
            if inner and following is not None:
                yield self._passing(call, callee, goal)

    def _passing(self, call: CallSite, callee: _Teller, input: int) -> Remark:
        caller, called = _name(self.function), _name(call.function)
        if input == START:
            return self._remark(f"{caller} calls {called} here", call.at)
        name = callee.flow.header.parameters[parameter_of(input)].name
        written = f" as `{name}`" if name in callee._parameters else ""
        return self._remark(f"{caller} passes the value to {called}{written} here", call.at)

    def _source(self, step: Step, spread: Spread) -> Iterator[Remark]:
        differs = f"may differ between {_BETWEEN[spread]}"
        if isinstance(variable := step.subject, ex.Global) and isinstance(variable.type, ty.Reference):
            name, space = written_name(variable.instance.decl), variable.type.space
            kind = f"a `{space}` variable" if space != "storage" else "a writable `storage` buffer"
            yield self._remark(f"`{name}` is {kind}, so what is read from it {differs}", max(step.at, NAME))
            if space == "workgroup":
                yield Remark("`workgroupUniformLoad` reads a workgroup variable as a uniform value")
        elif step.why is Why.POINTER:
            name = next(each.name for each in self.flow.header.parameters if each.id == step.subject)
            yield self._remark(f"`{name}` points to writable memory, which {differs}", self._parameters.get(name, NAME))
        else:
            yield self._remark(f"the result of `{step.subject}` {differs}", step.at)

    def _stage_input(self, node: int) -> Remark:
        parameter = self.flow.header.parameters[parameter_of(node)]
        spread, member, io = self.widest_input(parameter)
        kind = f"`@builtin({io.builtin})`" if io and io.builtin else "an input of the stage"
        subject = f"`{parameter.name}.{member}`" if member else f"`{parameter.name}`"
        whole = ", and a struct is judged as a whole" * bool(member and self.flow.header.workgroup_size)
        message = f"{subject} is {kind}, which may differ between {_BETWEEN[spread]}{whole}"
        return self._remark(message, self._parameters.get(parameter.name, NAME))

    def _remark(self, message: str, at: int) -> Remark:
        return Remark(message, spot_in(self.function, at))

    def _written_name(self, id: Any) -> str | None:
        """None for a local that specializing has added."""
        if id in self.flow.locals:
            return self.flow.locals[id][0] if self.flow.locals[id] in self._declared else None
        name = next(each.name for each in self.flow.header.parameters if each.id == id)
        return None if name not in self._parameters else name if name == "self" else f"*{name}"

    @cached_property
    def _parameters(self) -> dict[str, int]:
        return {each.name: each.at for each in self._written if isinstance(each, CheckedParameter)}

    @cached_property
    def _declared(self) -> set[tuple[str, int]]:
        return {(each.name, each.at) for each in self._written if isinstance(each, st.Declare)}

    @cached_property
    def _written(self) -> list[Any]:
        """The parameters and statements of the declaration, with those of its closures."""
        home = written_in(self.function)
        found: list[Any] = [function_of(self.db, home)] if home.module else []
        for node in found:
            if isinstance(node, tuple):
                found += node
            elif isinstance(node, st.Statement | st.Branch | st.Case | CheckedFunction | CheckedClosure):
                found += astuple(node)
        return found
