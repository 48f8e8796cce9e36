"""Reads the manifest's `[tools]`: outside compilers that a project names as targets of its own."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from shaderbuild import limits
from shaderbuild.compiler.targets import DEFAULT_SHADER_MODEL, SHADER_MODELS, TARGETS, TRANSLATED
from shaderbuild.project.toml_file import TomlFile, spelled, suggestion
from shaderbuild.project.toml_positions import KeyPath

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
"""`{{` and `}}` stand for one brace each."""
OF_AN_ENTRY_POINT = ("entry", "stage", "profile", "glsl_stage")

_OF_FILES = ("input", "output")
_KEYS = ("from", "ending", "command", "inputs", "timeout")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,31}")
_ENDING = re.compile(r"(\.[A-Za-z0-9_-]{1,32}){1,2}")


@dataclass(frozen=True, slots=True)
class Tool:
    name: str
    source: str
    """A target, or another tool."""
    ending: str
    command: tuple[str, ...]
    inputs: tuple[str, ...]
    """Further files that its result depends on, absolute."""
    seconds: float

    @property
    def placeholders(self) -> set[str]:
        return {name for each in self.command for name in PLACEHOLDER.findall(each) if name}


def lineage(target: str, tools: Mapping[str, Tool]) -> Iterator[str]:
    """The target, what it is made from, and so on. It stops before any comes again."""
    seen = []
    while target not in seen:
        seen.append(target)
        yield target
        if target in tools:
            target = tools[target].source


def is_for_each_entry(target: str, tools: Mapping[str, Tool]) -> bool:
    return any(
        each in TRANSLATED or (each in tools and not tools[each].placeholders.isdisjoint(OF_AN_ENTRY_POINT))
        for each in lineage(target, tools)
    )


def for_compiler(targets: Sequence[str], tools: Mapping[str, Tool], shader_model: str) -> tuple[str, ...]:
    """What the compiler must give, so that these can be made."""
    roots = {each for target in targets for each in lineage(target, tools)}
    return tuple(SHADER_MODELS[shader_model] if each == "hlsl" else each for each in TARGETS if each in roots)


def read_shader_model(file: TomlFile, at: KeyPath) -> str:
    written = file.value(at)
    if written is not None and str(written) not in SHADER_MODELS:
        file.error("wrong_value", f"`{at[-1]}` must be {' or '.join(map(spelled, SHADER_MODELS))}", at)
    return str(written or DEFAULT_SHADER_MODEL)


def read_tools(file: TomlFile) -> dict[str, Tool]:
    names = [name for name in file.keys(("tools",)) if file.get(("tools", name), dict) is not None]
    tools = {name: _tool(file, name, names) for name in names}
    endings = {(target.ending, name in TRANSLATED): name for name, target in TARGETS.items()}
    endings[".wgsl.map", False] = "wgsl"
    for name, tool in tools.items():
        last = [*lineage(name, tools)][-1]
        if last in tools and tools[last].source == name:
            file.error("wrong_value", f"`{name}` is made from itself", ("tools", name, "from"))
        if (other := endings.setdefault((tool.ending.lower(), is_for_each_entry(name, tools)), name)) != name:
            message = f"the files of `{name}` would have the same names as those of `{other}`"
            note = f'give it another ending, such as "{name}{tool.ending}"'
            file.error("wrong_value", message, ("tools", name, "ending"), note)
    return tools


def _tool(file: TomlFile, name: str, names: Sequence[str]) -> Tool:
    at = ("tools", name)
    if name in TARGETS or not _NAME.fullmatch(name):
        why = "is a target already" if name in TARGETS else "is not a word of up to 32 letters, digits, `_` and `-`"
        file.error("wrong_name", f"{spelled(name)} cannot name a tool, since it {why}", at, of_key=True)
    if len(file.keys(at, _KEYS)) == len(file.value(at)):
        for key in (each for each in ("from", "command") if file.value((*at, each)) is None):
            file.error("missing_key", f"tool `{name}` has no `{key}`", at)
    source, known = file.get((*at, "from"), str), [*TARGETS, *names]
    if source is not None and source not in known:
        message = f"unknown target `{source}`{suggestion(source, known)}"
        file.error("wrong_value", message, (*at, "from"), f"the targets are: {', '.join(known)}")
    written = file.get((*at, "ending"), str)
    ending = "." + (name if written is None else written.removeprefix("."))
    if written is not None and not _ENDING.fullmatch(ending):
        file.error("wrong_value", f'{spelled(written)} is not an ending such as "dxil" or "opt.spv"', (*at, "ending"))
    count = len(file.get((*at, "inputs"), list) or ())
    inputs = tuple(filter(None, [file.file_path((*at, "inputs", index)) for index in range(count)]))
    tool = Tool(name, source or "", ending, _command(file, (*at, "command")), inputs, _seconds(file, (*at, "timeout")))
    _check_placeholders(file, (*at, "command"), tool)
    return tool


def _command(file: TomlFile, at: KeyPath) -> tuple[str, ...]:
    if isinstance(file.value(at), str) or file.value(at) == []:
        note = 'no shell reads it, so each argument is a string of its own: ["dxc", "-Fo", "{output}", "{input}"]'
        file.error("wrong_value", "`command` must be a list of a program and its arguments", at, note)
        return ()
    command = file.strings(at) or ()
    if any("\0" in each for each in command):
        file.error("wrong_value", "an argument cannot hold a NUL character", at)
    if command and (not command[0] or PLACEHOLDER.search(command[0])):
        file.error("wrong_value", "a command starts with a program, which has no placeholder", (*at, 0))
    return command


def _check_placeholders(file: TomlFile, at: KeyPath, tool: Tool) -> None:
    known = (*_OF_FILES, *OF_AN_ENTRY_POINT)
    for name in sorted(tool.placeholders.difference(known)):
        note = f"the placeholders are {', '.join(f'`{{{each}}}`' for each in known)}; `{{{{` is a brace"
        file.error("wrong_value", f"unknown placeholder `{{{name}}}`{suggestion(name, known)}", at, note)
    for name in (each for each in _OF_FILES if tool.command and each not in tool.placeholders):
        file.error("wrong_value", f"the command of `{tool.name}` does not name its `{{{name}}}` file", at)


def _seconds(file: TomlFile, at: KeyPath) -> float:
    written = file.value(at)
    if type(written) in (int, float) and 0 < written <= limits.TOOL_MOST_SECONDS:
        return float(written)
    if written is not None:
        file.error(
            "wrong_value", f"`timeout` must be a number of seconds above 0, up to {limits.TOOL_MOST_SECONDS}", at
        )
    return limits.TOOL_SECONDS
