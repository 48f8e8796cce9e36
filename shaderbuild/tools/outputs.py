"""Makes all of a variant's outputs from those of the compiler."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import msgspec

from shaderbuild.compiler.interface import Compiled, Finding, Note, Option, Output
from shaderbuild.compiler.targets import SHADER_MODELS, SOURCE_MAP, WITH_POSITIONS, output_key
from shaderbuild.digest import digest
from shaderbuild.project.tools import is_for_each_entry
from shaderbuild.tools import positions
from shaderbuild.tools.cross.plans import Json
from shaderbuild.tools.settings import Settings
from shaderbuild.tools.steps import Derived, Linked, Product, Runner, Step
from shaderbuild.tools.toolbox import Toolbox

_REMEMBERED = 1024


class Maker:
    """For one build."""

    def __init__(self, settings: Settings, targets: Sequence[str], toolbox: Toolbox, runner: Runner) -> None:
        self.settings = settings
        self.targets = targets
        self.toolbox = toolbox
        self.runner = runner
        self._shown: dict[bytes, _Shown] = {}

    def shown(self, reflection: Output) -> _Shown:
        """Most variants of a pipeline show the host the same."""
        if reflection.recipe not in self._shown:
            if len(self._shown) >= _REMEMBERED:
                self._shown.clear()
            self._shown[reflection.recipe] = _Shown(reflection.link())
        return self._shown[reflection.recipe]


class _Shown:
    def __init__(self, text: bytes) -> None:
        self.text = text
        self.document: Json = json.loads(text)
        self.entry_points: dict[str, Json] = {each["name"]: each for each in self.document["entry_points"]}
        self.steps: dict[tuple[str, str | None], Step] = {}


class Making:
    """One variant, whose tools are running."""

    def __init__(self, maker: Maker, compiled: Compiled, files: positions.Files, modules: frozenset[str]) -> None:
        self._maker = maker
        self._compiled = compiled
        self._linked = dict(compiled.outputs)
        self._shown = maker.shown(self._linked["reflection"])
        if maker.settings.debug:
            self._join_positions(files, modules)
        self._products: dict[tuple[str, str | None], Product] = {}
        self._wanted = [
            (target, entry)
            for target in maker.targets
            for entry in (self._shown.entry_points if is_for_each_entry(target, maker.settings.tools) else [None])
            if maker.settings.is_derived(target) and self._product(target, entry)
        ]

    def settle(self, *, patiently: bool) -> bool:
        """Starts every step whose input is there."""
        running = [each for each in self._products.values() if not each.settle(patiently=False)]
        return not running or (patiently and all(each.settle(patiently=True) for each in running))

    def result(self) -> Compiled:
        """Once it has settled."""
        told = tuple(self._findings())
        findings, features = self._compiled.findings + told, self._compiled.features
        if any(each.severity == "error" for each in told):
            return Compiled(findings, {}, features)
        outputs: dict[str, Output] = {}
        for target in self._maker.targets:
            if not self._maker.settings.is_derived(target):
                keys = (target, SOURCE_MAP) if target == "wgsl" else (target,)
                outputs |= {key: self._linked[key] for key in keys if key in self._linked}
            for entry in [entry for wanted, entry in self._wanted if wanted == target]:
                product = self._products[target, entry]
                assert product.record
                outputs[output_key(target, entry)] = Output(product.record.content, product.data)
        if "reflection" in outputs and (facts := self._facts()):
            recipe = digest(outputs["reflection"].recipe + msgspec.msgpack.encode(facts))
            outputs["reflection"] = Output(recipe, partial(_with_targets, self._shown.text, facts))
        return Compiled(findings, outputs, features)

    def _join_positions(self, files: positions.Files, modules: frozenset[str]) -> None:
        texts = b"".join(
            [module.encode(errors="replace") + file.digest for module in sorted(modules) if (file := files(module))]
        )

        def joined(marked: Output, key: str, link: Callable[[], bytes]) -> None:
            self._linked[key] = Output(digest(key.encode() + marked.recipe + texts), link)

        if wgsl := self._linked.get(WITH_POSITIONS["wgsl"]):
            both = cache(lambda: positions.wgsl_and_map(wgsl.link(), files))
            joined(wgsl, "wgsl", lambda: both()[0])
            joined(wgsl, SOURCE_MAP, lambda: both()[1])
        if spirv := self._linked.get(WITH_POSITIONS["spirv"]):
            joined(spirv, "spirv", lambda: positions.spirv_with_lines(spirv.link(), files))

    def _product(self, target: str, entry: str | None) -> Product | None:
        """None if the variant has no such output."""
        maker, settings = self._maker, self._maker.settings
        entry = entry if is_for_each_entry(target, settings.tools) else None
        if (target, entry) not in self._products:
            if target in settings.tools:
                source = self._product(settings.tools[target].source, entry)
            else:
                key = output_key(SHADER_MODELS[settings.shader_model] if target == "hlsl" else target, entry)
                source = Linked(maker.runner, self._linked[key]) if key in self._linked else None
            if source is None:
                return None
            if settings.is_derived(target):
                source = Derived(maker.runner, self._step(target, entry), source)
            self._products[target, entry] = source
        return self._products[target, entry]

    def _step(self, target: str, entry: str | None) -> Step:
        shown, toolbox = self._shown, self._maker.toolbox
        if (target, entry) not in shown.steps:
            if tool := self._maker.settings.tools.get(target):
                step = toolbox.project_step(tool, shown.entry_points[entry] if entry else None)
            elif entry:
                step = toolbox.translation(target, shown.document, shown.entry_points[entry])
            else:
                step = toolbox.optimization()
            shown.steps[target, entry] = step
        return shown.steps[target, entry]

    def _findings(self) -> Iterator[Finding]:
        for (target, entry), product in self._products.items():
            if not isinstance(product, Derived):
                continue
            tool, what = product.step.tool, f"`{target}`" + (f" for `{entry}`" if entry else "")
            if failure := product.failure:
                why = f"`{tool}` {failure}" if failure.code == "tool_failed" else failure
                notes = tuple(map(Note, failure.said))
                yield Finding("error", failure.code, f"cannot make {what}: {why}", Option("module"), notes)
            elif product.record and product.record.said:
                first, *rest = product.record.said
                yield Finding(
                    "warning", "tool_message", f"making {what}: {first}", Option("module"), tuple(map(Note, rest))
                )

    def _facts(self) -> Mapping[str, Mapping[str, Json]]:
        """Of each translation, also one that only a tool has read."""
        facts: dict[str, dict[str, Json]] = {}
        for (target, entry), product in sorted(self._products.items(), key=lambda each: each[0][0]):
            if entry and product.record and product.record.facts:
                facts.setdefault(target, {})[entry] = product.record.facts
        return facts


def _with_targets(reflection: bytes, facts: Mapping[str, Mapping[str, Json]]) -> bytes:
    """A line for each entry point."""
    targets = [
        f"\n  {json.dumps(target)}: {{"
        + ",".join(f"\n   {json.dumps(name)}: {json.dumps(each)}" for name, each in entries.items())
        + "}"
        for target, entries in facts.items()
    ]
    return reflection.rstrip().removesuffix(b"}").rstrip() + f',\n "targets": {{{",".join(targets)}}}}}\n'.encode()
