"""Reads shaderbuild.toml."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

from shaderbuild.compiler.dialects import DEFAULT_DIALECT, DIALECTS
from shaderbuild.compiler.emit.hosts.languages import LANGUAGES
from shaderbuild.compiler.targets import CODE_TARGETS, DEFAULT_TARGETS, TARGETS
from shaderbuild.disk.facts import SOURCE_ENDINGS
from shaderbuild.disk.places import DEFAULT_CACHE, joined
from shaderbuild.project.names import Value, folder_name
from shaderbuild.project.packages import is_package_name
from shaderbuild.project.report import Diagnostic
from shaderbuild.project.restrictions import Restrictions, read_restrictions
from shaderbuild.project.settings import Setting
from shaderbuild.project.toml_file import TomlFile, kind_of, spelled, suggestion
from shaderbuild.project.toml_positions import KeyPath
from shaderbuild.project.tools import Tool, read_shader_model, read_tools

_TOP_KEYS = ("project", "dependencies", "features", "constants", "pipelines", "tools")
_PROJECT_KEYS = (
    "root",
    "out",
    "cache",
    "cache_size",
    "remote_cache",
    "targets",
    "flip_y",
    "dialect",
    "optimize",
    "debug",
    "shader_model",
)
_SETTING_TABLES = ("features", "constants", "generics", "set")
_PIPELINE_KEYS = ("module", "entries", *_SETTING_TABLES, "conformances", "bindings", "exclude", "require", "variants")
_MODULE = re.compile(r"\w[\w-]*(::\w[\w-]*)*(::\w[\w.-]*)?")
_SIZE = re.compile(r"\s*(\d{1,15}(?:\.\d{1,6})?)\s*(?:([kmgt])i?)?b?\s*", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True, slots=True)
class Pipeline:
    name: str
    module: str
    entries: tuple[str, ...] | None
    settings: tuple[Setting, ...]
    """Its own, then the project's defaults that those leave."""
    conformances: tuple[tuple[str, tuple[str, ...]], ...]
    excludes: tuple[Mapping[str, frozenset[str]], ...]
    """Each gives the spellings of the values that it matches, by name of setting."""
    bindings: tuple[str, ...] = ()
    """Host languages."""
    restrictions: Restrictions = field(default_factory=Restrictions)

    @property
    def axes(self) -> dict[str, tuple[Value, ...]]:
        return {setting.name: setting.values for setting in self.settings if setting.is_axis}


@dataclass(frozen=True, slots=True)
class Manifest:
    """Paths are absolute."""

    file: TomlFile
    root: str | None
    out: str
    cache: str
    cache_size: int | None
    remote_cache: str | None
    targets: tuple[str, ...]
    flip_y: bool
    dialect: str
    optimize: bool
    debug: bool
    shader_model: str
    tools: Mapping[str, Tool]
    dependencies: Mapping[str, str]
    defaults: tuple[Setting, ...]
    pipelines: Mapping[str, Pipeline]
    warnings: tuple[Diagnostic, ...]
    select: tuple[str, ...] = ()
    """From the command line: each is `AXIS=VALUE`."""


@dataclass(frozen=True, slots=True)
class Overrides:
    """The keys of `[project]` that a flag can replace. None leaves the manifest's value."""

    dialect: str | None = None
    optimize: bool | None = None
    debug: bool | None = None
    shader_model: str | None = None
    select: tuple[str, ...] | None = None

    def applied_to(self, manifest: Manifest) -> Manifest:
        given = {key.name: value for key in fields(self) if (value := getattr(self, key.name)) is not None}
        return replace(manifest, **given) if given else manifest


def read_manifest(file: TomlFile) -> Manifest:
    """Raises a `BuildError` with all that is wrong."""
    file.keys((), _TOP_KEYS)
    file.keys(("project",), _PROJECT_KEYS)
    warnings: list[Diagnostic] = []
    defaults = (*_settings(file, ("features",)), *_settings(file, ("constants",)))
    names = [name for name in file.keys(("pipelines",)) if file.get(("pipelines", name), dict) is not None]
    pipelines = {name: _pipeline(file, name, defaults, warnings) for name in names}
    _check_names(file, names)
    tools = read_tools(file)
    manifest = Manifest(
        file=file,
        root=file.file_path(("project", "root")),
        out=file.file_path(("project", "out")) or joined(file.folder, "build/shaders"),
        cache=file.file_path(("project", "cache")) or joined(file.folder, DEFAULT_CACHE),
        cache_size=_size(file, ("project", "cache_size")),
        remote_cache=file.get(("project", "remote_cache"), str),
        targets=_targets(file, ("project", "targets"), tools),
        flip_y=bool(file.get(("project", "flip_y"), bool)),
        dialect=_dialect(file, ("project", "dialect")),
        optimize=bool(file.get(("project", "optimize"), bool)),
        debug=bool(file.get(("project", "debug"), bool)),
        shader_model=read_shader_model(file, ("project", "shader_model")),
        tools=tools,
        dependencies=_dependencies(file),
        defaults=defaults,
        pipelines=pipelines,
        warnings=tuple(warnings),
    )
    file.raise_errors()
    return manifest


def _targets(file: TomlFile, at: KeyPath, tools: Mapping[str, Tool]) -> tuple[str, ...]:
    written, known = file.strings(at), [*CODE_TARGETS, *tools]
    for target in written or ():
        if target not in TARGETS and target not in tools:
            message = f"unknown target `{target}`{suggestion(target, known)}"
            file.error("wrong_value", message, at, f"the targets are: {', '.join(known)}")
    return DEFAULT_TARGETS if written is None else tuple(target for target in known if target in written)


def _dialect(file: TomlFile, at: KeyPath) -> str:
    written = file.get(at, str)
    if written is not None and written not in DIALECTS:
        message = f"unknown dialect `{written}`{suggestion(written, DIALECTS)}"
        file.error("wrong_value", message, at, f"the dialects are: {', '.join(DIALECTS)}")
    return written or DEFAULT_DIALECT


def _size(file: TomlFile, at: KeyPath) -> int | None:
    value = file.value(at)
    if value is None:
        return None
    size = parse_size(str(value)) if type(value) is str or _is_small_integer(value) else None
    if not size:
        file.error("wrong_value", f'`{at[-1]}` must be a number of bytes above zero, or a size such as "512 MB"', at)
    return size


def parse_size(text: str) -> int | None:
    """Bytes, or a number with KB, MB, GB or TB, in steps of 1024."""
    match = _SIZE.fullmatch(text)
    return int(float(match[1]) * 1024 ** " kmgt".index((match[2] or " ").lower())) if match else None


def _is_small_integer(value: object) -> bool:
    return type(value) is int and -(2**63) <= value < 2**63


def _dependencies(file: TomlFile) -> dict[str, str]:
    found = {}
    for name in file.keys(("dependencies",)):
        at = ("dependencies", name)
        if not is_package_name(name):
            file.error("wrong_name", f"`{name}` cannot be the name of a package in a shader", at, of_key=True)
        elif not isinstance(file.value(at), dict) or not file.value(at):
            file.error("wrong_value", f'write a dependency as `{name} = {{ path = "../{name}" }}`', at)
        elif file.keys(at, ("path",)) and (folder := file.file_path((*at, "path"))):
            found[name] = folder
    return found


def _pipeline(file: TomlFile, name: str, defaults: tuple[Setting, ...], warnings: list[Diagnostic]) -> Pipeline:
    at = ("pipelines", name)
    unknown_keys = len(file.keys(at, _PIPELINE_KEYS)) < len(file.value(at))
    module = file.get((*at, "module"), str)
    if file.value((*at, "module")) is None and not unknown_keys:
        file.error("missing_key", f"pipeline `{name}` has no `module`", at, f'add `module = "package::{name}"`')
    elif module is not None and (not _MODULE.fullmatch(module) or module.endswith(SOURCE_ENDINGS)):
        note = 'under the root folder, fx/blur.wesl is "package::fx::blur" and sky.frag.wgsl is "package::sky.frag"'
        file.error("wrong_value", f"{spelled(module)} is not the path of a module", (*at, "module"), note)
    entries = file.strings((*at, "entries"))
    if file.value((*at, "entries")) == []:
        file.error("wrong_value", "`entries` is empty: leave it out to build every entry point", (*at, "entries"))
    own = [setting for table in _SETTING_TABLES for setting in _settings(file, (*at, table))]
    overridden = {(setting.table, setting.name) for setting in own}
    settings = (*own, *(setting for setting in defaults if (setting.table, setting.name) not in overridden))
    settings, restrictions = read_restrictions(file, at, settings)
    _check_axes(file, settings)
    conformances = tuple(
        (interface, file.strings((*at, "conformances", interface)) or ())
        for interface in file.keys((*at, "conformances"))
    )
    count = len(file.get((*at, "exclude"), list) or ())
    excludes = tuple(_exclude(file, (*at, "exclude", index), settings, warnings) for index in range(count))
    return Pipeline(
        name, module or "", entries, settings, conformances, excludes, _languages(file, (*at, "bindings")), restrictions
    )


def _languages(file: TomlFile, at: KeyPath) -> tuple[str, ...]:
    written = file.strings(at) or ()
    for name in written:
        if name not in LANGUAGES:
            message = f"there are no bindings for `{name}`{suggestion(name, LANGUAGES)}"
            file.error("wrong_value", message, at, f"the languages are: {', '.join(LANGUAGES)}")
    return tuple(name for name in LANGUAGES if name in written)


def _settings(file: TomlFile, at: KeyPath) -> list[Setting]:
    table = str(at[-1])
    settings = []
    for name in file.keys(at):
        here = (*at, name)
        if table != "set" and not name.isidentifier():
            file.error("wrong_name", f"`{name}` cannot be a name in a shader", here, of_key=True)
        is_axis = isinstance(file.value(here), list)
        settings.append(Setting(table, name, _values(file, here, table), is_axis, here))
    return settings


def _values(file: TomlFile, at: KeyPath, table: str) -> tuple[Value, ...]:
    written = file.value(at)
    if written == []:
        note = 'give it a value or remove it; a pack with no arguments is ""' if table == "generics" else None
        message = f"the axis `{at[-1]}` is empty, which leaves no variants"
        file.error("empty_axis", message, at, note or "give it a value or remove it")
    values: dict[str, Value] = {}
    for here in [(*at, index) for index in range(len(written))] if isinstance(written, list) else [at]:
        value = file.get(here, bool) if table == "features" else _source_value(file, here, str(at[-1]))
        if value is not None:
            if spelled(value) in values:
                file.error("wrong_value", f"the axis `{at[-1]}` has {spelled(value)} twice", here)
            values[spelled(value)] = value
    return tuple(values.values())


def _source_value(file: TomlFile, at: KeyPath, name: str) -> Value | None:
    value: Value = file.value(at)
    if isinstance(value, bool | str) or _is_small_integer(value) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, int | float):
        file.error("wrong_value", f"this value of `{name}` is not a number that WGSL can hold", at)
    else:
        notes = ['the arguments of a pack are one string, such as "A, B"'] if isinstance(value, list) else []
        message = f"a value of `{name}` must be a boolean, a number or a string of source text, not {kind_of(value)}"
        file.error("wrong_value", message, at, *notes)
    return None


def _check_axes(file: TomlFile, settings: tuple[Setting, ...]) -> None:
    tables: dict[str, str] = {}
    for axis in settings:
        if axis.is_axis and (other := tables.setdefault(axis.name, axis.table)) != axis.table:
            message = f"`{axis.name}` is an axis in both `{other}` and `{axis.table}`, so a variant could not select it"
            file.error("wrong_name", message, axis.at, of_key=True)


def _exclude(
    file: TomlFile, at: KeyPath, settings: tuple[Setting, ...], warnings: list[Diagnostic]
) -> dict[str, frozenset[str]]:
    by_name = {setting.name: setting for setting in sorted(settings, key=lambda setting: setting.is_axis)}
    if file.value(at) == {}:
        file.error("wrong_value", "an empty table would exclude every variant", at)
    rule = {}
    for name in file.keys(at, by_name):
        rule[name] = frozenset(map(spelled, _values(file, (*at, name), by_name[name].table)))
        possible = [spelled(value) for value in by_name[name].values]
        for value in sorted(rule[name].difference(possible)):
            message = f"`{name}` is never {value}, so this excludes nothing: its values are {', '.join(possible)}"
            warnings.append(Diagnostic("warning", "unused_exclude", message, file.location((*at, name))))
    return rule


def _check_names(file: TomlFile, names: list[str]) -> None:
    folders: dict[str, str] = {}
    for name in names:
        at = ("pipelines", name)
        if not name.strip(". ") or re.search(r"[/\\\x00-\x1f]", name):
            message = f"{spelled(name)} cannot name a pipeline, since it is not the name of one folder"
            file.error("wrong_name", message, at, of_key=True)
        elif (other := folders.setdefault(folder_name(name).lower(), name)) != name:
            message = f"the pipelines `{other}` and `{name}` would share a folder where file names ignore case"
            file.error("wrong_name", message, at, of_key=True)
