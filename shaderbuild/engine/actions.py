"""What can be done with one variant. Workers are sent these, and send back their outcomes."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from shaderbuild.compiler.interface import Compiled, Finding, Option
from shaderbuild.compiler.targets import EVERY_TARGET, TARGETS
from shaderbuild.project.report import BuildError
from shaderbuild.project.variants import Variant
from shaderbuild.publish.index import file_names
from shaderbuild.publish.staging import Placed, Stager

if TYPE_CHECKING:
    from shaderbuild.compiler.compiler import Compiler

T = TypeVar("T")

_ENDINGS = {name: target.ending for name, target in TARGETS.items()}


@dataclass(slots=True)
class Outcome(Generic[T]):
    findings: tuple[Finding, ...]
    features: frozenset[str] = frozenset()
    modules: frozenset[str] = frozenset()
    """Those that it asked for, if they were wanted."""
    product: T | None = None
    """None after an error."""


Action = Callable[["Compiler", Variant], Outcome[T]]


class Finishing(Protocol[T]):
    """An action that can also start from outputs that have gone past the link. `endings` is by target."""

    def finish(
        self, variant: Variant, compiled: Compiled, modules: frozenset[str], endings: Mapping[str, str]
    ) -> Outcome[T]: ...


def has_errors(findings: tuple[Finding, ...]) -> bool:
    return any(finding.severity == "error" for finding in findings)


class Validator:
    """Asks the device about a variant again only when its outputs have changed."""

    def __init__(self) -> None:
        self._verdicts: dict[str, tuple[list[bytes], tuple[Finding, ...]]] = {}

    def findings(self, variant: Variant, compiled: Compiled, targets: tuple[str, ...]) -> tuple[Finding, ...]:
        recipes = [compiled.outputs[target].recipe for target in targets if target in compiled.outputs]
        if variant.stem not in self._verdicts or self._verdicts[variant.stem][0] != recipes:
            self._verdicts[variant.stem] = (recipes, _validated(_linked(compiled, targets)))
        return self._verdicts[variant.stem][1]


@dataclass(frozen=True, slots=True)
class Build:
    """Compile a variant and stage those of its files that changed."""

    stager: Stager
    targets: tuple[str, ...]
    validator: Validator | None
    with_modules: bool

    def __call__(self, compiler: Compiler, variant: Variant) -> Outcome[Mapping[str, Placed]]:
        compiled = compiler.compile(variant.request, self.targets)
        modules = compiler.modules(variant.request) if self.with_modules else frozenset()
        return self.finish(variant, compiled, modules, _ENDINGS)

    def finish(
        self, variant: Variant, compiled: Compiled, modules: frozenset[str], endings: Mapping[str, str]
    ) -> Outcome[Mapping[str, Placed]]:
        findings = compiled.findings
        if self.validator and not has_errors(findings):
            findings += self.validator.findings(variant, compiled, EVERY_TARGET)
        if has_errors(findings):
            return Outcome(findings, compiled.features, modules)
        names = file_names(variant.stem, compiled.outputs, endings)
        placed = {key: self.stager.place(names[key], output) for key, output in compiled.outputs.items()}
        return Outcome(findings, compiled.features, modules, placed)


@dataclass(frozen=True, slots=True)
class Link:
    """Compile a variant and give its bytes."""

    targets: tuple[str, ...]

    def __call__(self, compiler: Compiler, variant: Variant) -> Outcome[dict[str, bytes]]:
        compiled = compiler.compile(variant.request, self.targets)
        return self.finish(variant, compiled, compiler.modules(variant.request), _ENDINGS)

    def finish(
        self, variant: Variant, compiled: Compiled, modules: frozenset[str], endings: Mapping[str, str]
    ) -> Outcome[dict[str, bytes]]:
        data = None if has_errors(compiled.findings) else _linked(compiled, tuple(compiled.outputs))
        return Outcome(compiled.findings, compiled.features, modules, data)


def prepare(targets: tuple[str, ...], compiler: Compiler, variant: Variant) -> Outcome[None]:
    """Compile a variant and join nothing."""
    return Outcome(compiler.compile(variant.request, targets).findings)


def check_variant(targets: tuple[str, ...], compiler: Compiler, variant: Variant) -> Outcome[None]:
    compiled = compiler.check(variant.request, targets)
    return Outcome(compiled.findings, compiled.features, compiler.modules(variant.request))


def check_module(targets: tuple[str, ...], compiler: Compiler, variant: Variant) -> Outcome[None]:
    return Outcome(compiler.check_module(variant.request.module, variant.request, targets))


def _linked(compiled: Compiled, targets: tuple[str, ...]) -> dict[str, bytes]:
    return {target: compiled.outputs[target].link() for target in targets if target in compiled.outputs}


def _validated(data: Mapping[str, bytes]) -> tuple[Finding, ...]:
    from shaderbuild.runtime.validate import NoDevice, validate

    wgsl = data["wgsl"].decode() if "wgsl" in data else None
    try:
        why = validate(wgsl, data.get("spirv"), json.loads(data["reflection"]))
    except NoDevice as error:
        raise BuildError.of("no_device", f"cannot validate: {error}") from None
    if why is None:
        return ()
    return (Finding("error", "validation_failed", f"the device refuses this shader: {why}", Option("module")),)
