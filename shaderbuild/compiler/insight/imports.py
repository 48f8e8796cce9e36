"""The names in an import. The syntax tree keeps no place for a path's segments, so this reads the tokens."""

from collections.abc import Iterator, Sequence

from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.insight.resolver import Resolver, declared, of_module
from shaderbuild.compiler.insight.symbols import Occurrence


def paths_in(tokens: Sequence[str]) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each token of an import's tree, with the path so far. After `as`, that is the path which is renamed."""
    outer: list[tuple[str, ...]] = [()]
    path: tuple[str, ...] = ()
    for at in range(tokens.index("import") + 1, len(tokens)):
        token = tokens[at]
        if token in ("with", ";"):
            return
        if token == "{":
            outer.append(path)
        elif token == "}":
            del outer[max(len(outer) - 1, 1) :]
        elif token == ",":
            path = outer[-1]
        elif token.isidentifier() and "as" not in (token, tokens[at - 1]):
            path = (*path, token)
        yield at, path


def member_of(resolver: Resolver, module: str, at: int, name: str) -> Occurrence | None:
    db = resolver.ctx.db
    with resolver.switches.within():
        if module != modules.CONSTANTS:
            resolver.enable(module, [name])
        found = names.visible(db, resolver.ctx.module, module, name)
        if not isinstance(found, names.Found):
            return None
        return declared(db, at, found.decl, found.kind)._replace(assumed=resolver.switches.assumed)


def names_in(resolver: Resolver, tokens: Sequence[str]) -> Iterator[Occurrence]:
    db, origin = resolver.ctx.db, resolver.ctx.module
    for at, path in paths_in(tokens):
        if not (path and tokens[at].isidentifier() and tokens[at] != "as"):
            continue
        parent = names.module_at(db, origin, path[:-1]) if path[1:] and tokens[at + 1 : at + 2] != ["::"] else None
        if isinstance(parent, str) and (found := member_of(resolver, parent, at, path[-1])):
            yield found
        elif isinstance(module := names.module_at(db, origin, path), str):
            yield of_module(at, module)
