"""The steps that a build can take: translating, optimizing, and the project's own tools."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import msgspec

from shaderbuild import limits
from shaderbuild.compiler.targets import TARGETS, TRANSLATED
from shaderbuild.digest import digest
from shaderbuild.disk.facts import ABSENT, FileFact
from shaderbuild.disk.files import FileView
from shaderbuild.disk.identity import identity
from shaderbuild.disk.places import relative
from shaderbuild.project.report import BuildError, internal_error
from shaderbuild.project.tools import Tool, lineage
from shaderbuild.tools.cross import glsl, hlsl, msl
from shaderbuild.tools.cross.plans import Cross, Inexpressible, Json, Plan, Translation
from shaderbuild.tools.optimizer import optimized
from shaderbuild.tools.processes import Command, Processes, ToolFailed
from shaderbuild.tools.programs import content_of, find_program, script_in
from shaderbuild.tools.settings import Settings
from shaderbuild.tools.spirv.module import Module
from shaderbuild.tools.steps import Made, Step

_PACKAGES = {"spirv-cross": "spirv-cross", "spirv-opt": "spirv-tools"}
_STAGES = {
    "vertex": ("vs", "vert"),
    "fragment": ("ps", "frag"),
    "compute": ("cs", "comp"),
    "task": ("as", "task"),
    "mesh": ("ms", "mesh"),
}
"""As Direct3D and as GLSL's tools call each."""


class _Language(NamedTuple):
    entry_name: Callable[[str], str]
    plan: Callable[[Json, Json], Plan]
    translate: Callable[[Module, Plan, Cross], Translation]


class _Program(NamedTuple):
    path: str
    identity: bytes
    files: tuple[FileFact, ...]


class Toolbox:
    """For one build. It finds every program at once, so that a missing one stops the build before it starts."""

    def __init__(self, settings: Settings, targets: Sequence[str], view: FileView, environ: Mapping[str, str]) -> None:
        self._settings = settings
        self._environ = environ
        self._view = view
        self._languages = {
            "msl": _Language(msl.entry_name, msl.plan, msl.translate),
            "hlsl": _Language(hlsl.entry_name, hlsl.plan, partial(hlsl.translate, settings.shader_model)),
            "glsl": _Language(glsl.entry_name, glsl.plan, partial(glsl.translate, False)),
            "glsl-es": _Language(glsl.entry_name, glsl.plan, partial(glsl.translate, True)),
        }
        needed = dict.fromkeys(each for target in targets for each in lineage(target, settings.tools))
        self._programs = {
            name: self._project_program(settings.tools[name]) for name in needed if name in settings.tools
        }
        if translated := [each for each in needed if each in TRANSLATED]:
            self._programs["spirv-cross:"] = self._standard_program("spirv-cross", f"the target `{translated[0]}`")
        if settings.optimize and "spirv" in needed:
            self._programs["spirv-opt:"] = self._standard_program("spirv-opt", "`optimize`")

    def identities(self) -> dict[str, str]:
        """The digest of each program with its scripts, by its name in messages."""
        return {f"`{name.removesuffix(':')}`": each.identity.hex() for name, each in self._programs.items()}

    def ending(self, target: str) -> str:
        return (self._settings.tools.get(target) or TARGETS[target]).ending

    def translation(self, target: str, reflection: Json, entry: Json) -> Step:
        language, program = self._languages[target], self._programs["spirv-cross:"]
        plan = language.plan(reflection, entry)
        asked = msgspec.msgpack.encode((target, self._settings.shader_model if target == "hlsl" else "", plan))
        return Step(
            "spirv-cross",
            identity() + program.identity + asked,
            partial(_translated, program, language, plan),
            program.files,
        )

    def optimization(self) -> Step:
        program = self._programs["spirv-opt:"]
        return Step("spirv-opt", identity() + program.identity, partial(optimized, program.path), program.files)

    def project_step(self, tool: Tool, entry: Json | None) -> Step:
        program, values = self._programs[tool.name], dict[str, str]()
        if entry:
            language = self._languages.get([*lineage(tool.name, self._settings.tools)][-1])
            name, (profile, glsl_stage) = entry["name"], _STAGES[entry["stage"]]
            name = language.entry_name(name) if language else name
            values = {"entry": name, "stage": entry["stage"], "profile": profile, "glsl_stage": glsl_stage}
        values = {key: value for key, value in values.items() if key in tool.placeholders}
        files = f"input{self.ending(tool.source)}", f"output{tool.ending}"
        command = Command(program.path, tool.command[1:], *files, tool.seconds, self._settings.folder)
        asked = msgspec.msgpack.encode((command.arguments, files, values))
        return Step(
            tool.name, program.identity + asked, lambda run, data: Made(*run.run(command, data, values)), program.files
        )

    def _standard_program(self, name: str, user: str) -> _Program:
        variable = f"SHADERBUILD_{name.upper().replace('-', '_')}"
        given = self._environ.get(variable)
        if program := self._find(given or name, os.getcwd()):
            return program
        where = f"{variable} is `{given}`, which is no program" if given else "it is neither on PATH nor in VULKAN_SDK"
        package = _PACKAGES[name]
        how = f"install the Vulkan SDK, or `{package}` with apt, Homebrew or conda; or give its path in {variable}"
        raise BuildError.of("tool_missing", f"{user} needs `{name}`, and {where}", None, how)

    def _project_program(self, tool: Tool) -> _Program:
        folder = self._settings.folder

        def missing(what: str, *key: str | int) -> BuildError:
            location = self._settings.locate(("tools", tool.name, *key)) if self._settings.locate else None
            return BuildError.of("tool_missing", f"`{tool.name}` needs {what}", location)

        if (program := self._find(tool.command[0], folder)) is None:
            where = "is not a program" if os.path.dirname(tool.command[0]) else "is neither on PATH nor in VULKAN_SDK"
            raise missing(f"`{tool.command[0]}`, which {where}", "command", 0)
        for index, path in enumerate(tool.inputs):
            if content_of(self._view, path) == ABSENT:
                raise missing(f"`{relative(path, folder)}`, which is not a file", "inputs", index)
        scripts = filter(None, [script_in(each, folder) for each in tool.command[1:]])
        return self._program(program.path, *scripts, *tool.inputs)

    def _find(self, name: str, folder: str) -> _Program | None:
        path = find_program(self._view, name, folder, self._environ)
        return self._program(path) if path else None

    def _program(self, *paths: str) -> _Program:
        """The first is run, and the others count as part of it."""
        contents = " ".join(content_of(self._view, path) for path in paths)
        return _Program(paths[0], digest(contents.encode()), tuple([self._view.read(path).fact for path in paths]))


def _translated(program: _Program, language: _Language, plan: Plan, processes: Processes, data: bytes) -> Made:
    def cross(module: Module, flags: Sequence[str]) -> str:
        arguments = (*flags, "{input}", "--output", "{output}")
        command = Command(program.path, arguments, "input.spv", "output.txt", limits.TOOL_SECONDS)
        return processes.run(command, module.to_bytes())[0].decode(errors="replace").replace("\r\n", "\n")

    try:
        text, facts = language.translate(Module(data), plan, cross)
    except Inexpressible as error:
        raise ToolFailed(str(error), code="unsupported") from None
    except ToolFailed:
        raise
    except Exception as error:  # A fault of ours fails this variant alone.
        (fault,) = internal_error(error).diagnostics
        raise ToolFailed(fault.message, fault.notes, code=fault.code) from None
    return Made(text.encode(), [], facts)
