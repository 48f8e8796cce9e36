"""`enable`, `requires`, `diagnostic` and module attributes."""

from collections.abc import Sequence
from typing import NamedTuple

from shaderbuild.compiler.check.scope.modules import dialect, header_syntax, index_of, is_active, root_module
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.dialects import BROWSER_NOTE, LENIENCY_NOTE
from shaderbuild.compiler.ir.extensions import EXTENSIONS, FOR_BROWSERS, directives_for
from shaderbuild.compiler.ir.statements import Filter
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem, Remark, Spot
from shaderbuild.compiler.syntax import tree

ENABLE_NAMES = (*directives_for(EXTENSIONS), "wgpu_binding_array")
_UNSUPPORTED_EXTENSIONS = ("wgpu_", "chromium_", "naga_", "webkit_", "subgroup_size_control")
_IN_BROWSERS = FOR_BROWSERS | {"subgroup_size_control"}
_LANGUAGE_EXTENSIONS = (
    "readonly_and_readwrite_storage_textures", "packed_4x8_integer_dot_product", "unrestricted_pointer_parameters",
    "pointer_composite_access", "uniform_buffer_standard_layout", "subgroup_id", "subgroup_uniformity",
    "texture_and_sampler_let", "texture_formats_tier1", "linear_indexing", "immediate_address_space",
    "fragment_depth", "swizzle_assignment", "buffer_view",
)  # fmt: skip
_SEVERITIES = ("error", "warning", "info", "off")
_UNIFORMITY_RULES = ("derivative_uniformity", "subgroup_uniformity", "uniformity")
_OUR_RULES = (
    "redundant_constraint", "unsupported_wildcard", "cross_package_wildcard", "wildcard_shadow", "builtin_shadow",
    "shared_receiver", "no_conformers",
)  # fmt: skip


class Directives(NamedTuple):
    enabled: tuple[str, ...]
    filters: tuple[Filter, ...]
    wildcardable: bool


def _unknown(db: Database, what: str, name: str, known: Sequence[str], spot: Spot) -> None:
    db.report(Problem("unknown_name", f"unknown {what} `{name}`", spot, nearest(name, known)))


@query("the directives of {}")
def directives_of(db: Database, module: str) -> Directives:
    enabled, filters, wildcardable = list[str](), list[Filter](), False
    index = index_of(db, module)
    for name, entry in index.top_level if index else ():
        if entry.kind != "directive" or not is_active(db, entry):
            continue
        decl = DeclId(module, name)
        try:
            node: tree.Directive = header_syntax(db, decl)
        except Failure as failed:
            db.report(failed.problem)
            continue
        words = [(word.text, Spot(decl, word.at, word.end)) for word in node.names]
        if node.kind == "enable":
            enabled += [text for text, _ in words]
            for text, spot in words:
                if text not in ENABLE_NAMES and not text.startswith(_UNSUPPORTED_EXTENSIONS):
                    _unknown(db, "extension", text, ENABLE_NAMES, spot)
                elif text not in _IN_BROWSERS and dialect(db, None).is_for_browsers:
                    db.report(Problem("extension", f"no browser has `{text}`", spot, (Remark(BROWSER_NOTE),)))
        elif node.kind == "requires":
            for text, spot in words:
                if text not in _LANGUAGE_EXTENSIONS:
                    _unknown(db, "language extension", text, _LANGUAGE_EXTENSIONS, spot)
        elif node.kind == "diagnostic":
            add_filter(db, filters, Filter(words[0][0], words[1][0]), Spot(decl, node.at, node.end))
        elif node.kind == "wildcardable":
            wildcardable = True
        else:
            _unknown(db, "module attribute", node.kind, ["wildcardable"], Spot(decl, node.at, node.end))
    return Directives(tuple(enabled), tuple(filters), wildcardable)


def add_filter(db: Database, filters: list[Filter], new: Filter, spot: Spot) -> None:
    if new.severity not in _SEVERITIES:
        _unknown(db, "severity", new.severity, _SEVERITIES, spot)
    elif any(old.rule == new.rule and old != new for old in filters):
        db.report(Problem("attribute", f"the rule `{new.rule}` is given two severities", spot))
    elif "." not in new.rule and new.rule not in _UNIFORMITY_RULES + _OUR_RULES:
        notes = nearest(new.rule, _UNIFORMITY_RULES + _OUR_RULES)
        db.report(Problem("unknown_rule", f"unknown diagnostic rule `{new.rule}`", spot, notes, "warning"))
    elif new not in filters:
        filters.append(new)


def for_output(filters: Sequence[Filter]) -> tuple[Filter, ...]:
    """The filters that matter to an instance; of two for one rule, the later."""
    return tuple({each.rule: each for each in filters if each.rule not in _OUR_RULES}.values())


@query("the diagnostic filters of {}")
def filters_of(db: Database, module: str) -> tuple[Filter, ...]:
    return directives_of(db, module).filters


def report_filtered(db: Database, problem: Problem, attributes: Sequence[tree.Attribute]) -> None:
    """Report a problem whose code is a rule, as the nearest filter for that rule has it."""
    filters = (*filters_of(db, root_module(db, None)), *filters_of(db, problem.spot.decl.module))
    severities = [each.severity for each in filters if each.rule == problem.code]
    for attribute in attributes:
        match attribute:
            case tree.Attribute(name="diagnostic", args=(tree.Path(segments=(level,)), tree.Path(segments=(rule,)))):
                severities += [level.name] if rule.name == problem.code else []
    severity = severities[-1] if severities else problem.severity
    if severity != "off":
        notes = (*problem.notes, Remark(f"`@diagnostic(off, {problem.code})` silences this"))
        db.report(
            Problem(problem.code, problem.message, problem.spot, notes, "error" if severity == "error" else "warning")
        )


@query("whether an extension is on in {}")
def is_enabled(db: Database, key: tuple[str, str]) -> bool:
    module, extension = key
    if extension in directives_of(db, module).enabled:
        return True
    return extension in directives_of(db, root_module(db, None)).enabled or dialect(db, None).is_lenient


def how_to_enable(extension: str) -> tuple[str, ...]:
    """Notes for an extension that is not enabled."""
    return f"add `enable {extension};` to this module or to the root module", LENIENCY_NOTE


@query("the extensions that {} enables")
def enabled_by(db: Database, module: str) -> tuple[str, ...]:
    return directives_of(db, module).enabled
