"""What the protocol calls each kind of name, in its three vocabularies."""

from typing import NamedTuple

from lsprotocol import types as lsp
from lsprotocol.types import CompletionItemKind as Completion
from lsprotocol.types import SymbolKind as Symbol


class Kinds(NamedTuple):
    colour: str
    symbol: Symbol
    completion: Completion


OF_ROLES = {
    "fn": Kinds("function", Symbol.Function, Completion.Function),
    "method": Kinds("method", Symbol.Method, Completion.Method),
    "struct": Kinds("struct", Symbol.Struct, Completion.Struct),
    "interface": Kinds("interface", Symbol.Interface, Completion.Interface),
    "impl": Kinds("keyword", Symbol.Object, Completion.Keyword),
    "alias": Kinds("type", Symbol.Class, Completion.Class),
    "type": Kinds("type", Symbol.Class, Completion.Class),
    "generic": Kinds("typeParameter", Symbol.TypeParameter, Completion.TypeParameter),
    "const": Kinds("variable", Symbol.Constant, Completion.Constant),
    "override": Kinds("variable", Symbol.Constant, Completion.Constant),
    "var": Kinds("variable", Symbol.Variable, Completion.Variable),
    "let": Kinds("variable", Symbol.Variable, Completion.Variable),
    "parameter": Kinds("parameter", Symbol.Variable, Completion.Variable),
    "field": Kinds("property", Symbol.Field, Completion.Field),
    "module": Kinds("namespace", Symbol.Module, Completion.Module),
    "feature": Kinds("macro", Symbol.Boolean, Completion.Value),
    "enumerant": Kinds("enumMember", Symbol.EnumMember, Completion.EnumMember),
}
_COLOURS = {role: kinds.colour for role, kinds in OF_ROLES.items()}
_COLOURS |= {"keyword": "keyword", "number": "number", "comment": "comment", "attribute": "decorator"}
_NUMBERS = {name: number for number, name in enumerate(dict.fromkeys(_COLOURS.values()))}

LEGEND = lsp.SemanticTokensLegend(list(_NUMBERS), ["declaration", "readonly", "defaultLibrary"])


def colour(role: str, *, declares: bool, is_built_in: bool) -> tuple[int, int]:
    """A type and the bits of its modifiers, by `LEGEND`."""
    return _NUMBERS[_COLOURS[role]], declares | (role in ("const", "override")) << 1 | is_built_in << 2
