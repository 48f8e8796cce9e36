"""docs/diagnostics.md lists exactly the codes that the source can give."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
CODE = re.compile(r"[a-z]+(_[a-z]+)*")


def code_positions(nodes):
    """For each function or record with a `message`, by name, where its `code` or `rule` can stand."""
    positions = {}
    for node in nodes:
        names = []
        if isinstance(node, ast.FunctionDef):
            names = [each.arg for each in node.args.args if each.arg not in ("self", "cls")]
        elif isinstance(node, ast.ClassDef):
            names = [each.target.id for each in node.body if isinstance(each, ast.AnnAssign)]
        for name in {"code", "rule"}.intersection(names) if "message" in names else ():
            positions.setdefault(node.name, set()).add(names.index(name))
    return positions


def values_named_code(node, positions):
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(_, name), args, keywords):
            yield from (args[at] for at in positions.get(name, ()) if at < len(args))
            yield from (each.value for each in keywords if each.arg == "code")
        case ast.Assign([ast.Name("code")], value) | ast.Assign(
            [ast.Tuple([ast.Name("code"), *_])], ast.Tuple([value, *_])
        ):
            yield value
        case ast.arguments(kwonlyargs=names, kw_defaults=defaults):
            yield from (value for name, value in zip(names, defaults, strict=True) if name.arg == "code")


def codes_in_source():
    files = (ROOT / "shaderbuild").rglob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    positions = code_positions(nodes)
    values = [value for node in nodes for value in values_named_code(node, positions)]
    values += [each for value in values if isinstance(value, ast.IfExp) for each in (value.body, value.orelse)]
    texts = {each.value for each in values if isinstance(each, ast.Constant) and isinstance(each.value, str)}
    return set(filter(CODE.fullmatch, texts))


def test_the_manual_lists_every_code_and_no_other():
    listed = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/diagnostics.md").read_text(encoding="utf-8"), flags=re.M)
    assert len(listed) > 50
    assert sorted(listed) == sorted(codes_in_source())
