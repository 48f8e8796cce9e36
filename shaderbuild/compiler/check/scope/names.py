"""Finds the declaration that a path names, by WESL's rules. Only what is asked for is resolved."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from msgspec.structs import replace

from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.check.scope.modules import CONSTANTS, Imported, entry_of, index_of, is_active
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.ir.types import DeclId, Node
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem, Remark, Spot, failure
from shaderbuild.compiler.syntax.outline import Entry, Kind

Path: TypeAlias = tuple[str, ...]


class Through(NamedTuple):
    """An `import ... with` on the way to a declaration, and the module whose names it replaces."""

    statement: DeclId
    module: str


class Found(Node, frozen=True):
    decl: DeclId
    kind: Kind
    through: tuple[Through, ...] = ()


class Missing(Node, frozen=True):
    code: str
    message: str
    spot: Spot | None = None
    """The import at fault, if it is not the use."""
    searched: str | None = None
    """The module that lacks `name`, or without a name is not there at all."""
    name: str = ""


class Lookup(NamedTuple):
    module: str
    path: Path


def _ask_dependencies(sources: Any, package: str) -> Mapping[str, str]:
    return dict(sources.dependencies(package))


def _ask_why_missing(sources: Any, module: str) -> tuple[str, ...]:
    return tuple(sources.why_missing(module))


def package_of(module: str) -> str:
    return module.partition("::")[0]


def import_spot(module: str, imported: Imported) -> Spot:
    return Spot(DeclId(module, imported.statement), imported.item.at, imported.item.at + 1)


def imports_named(db: Database, module: str, name: str) -> list[Imported]:
    index = index_of(db, module)
    return [each for each in index.imports.get(name, ()) if is_active(db, each.entry)] if index else []


def module_at(db: Database, origin: str, path: Path) -> str | Missing:
    """The name of the module that a path leads to from `origin`, whether or not it exists."""
    first, package = path[0], package_of(origin)
    if first == "package":
        return "::".join((package, *path[1:]))
    if first == "super":
        ups = next((count for count, segment in enumerate(path) if segment != "super"), len(path))
        if not (parent := origin.split("::")[:-ups]):
            return Missing("unknown_module", "`super` leads out of the package")
        return "::".join((*parent, *path[ups:]))
    if (target := db.observe(_ask_dependencies, package).get(first)) is not None:
        return "::".join((target, *path[1:]))
    if path == ("constants",):
        return CONSTANTS
    return Missing("unknown_module", f"there is no package, imported module or type named `{first}`", name=first)


def _why_hidden(index: modules.Index, entry: Entry, origin: str, module: str) -> Missing | None:
    if entry.visibility == "private" and module != origin:
        return Missing("visibility", f"`{entry.name}` is private to `{module}`")
    if entry.visibility != "public" and index.marks_public and package_of(module) != package_of(origin):
        return Missing("visibility", f"`{entry.name}` is not `public` in `{module}`")
    return None


@query("the overloads of {}")
def overloads_seen(db: Database, key: tuple[DeclId, str]) -> tuple[DeclId, ...]:
    """Those of a name that a module can see."""
    decl, origin = key
    index = index_of(db, decl.module)
    assert index
    listed = modules.overloads_in(db, decl)
    return tuple([each for each, entry in listed if not _why_hidden(index, entry, origin, decl.module)])


def visible(db: Database, origin: str, module: str, name: str) -> Found | Missing:
    """`name` as a member of `module`, seen from `origin`."""
    if module == CONSTANTS:
        if db.option(f"{CONSTANTS} {name}") is None:
            hint = f"give it under `constants` in the manifest, or with `--const {name}=...`"
            return Missing("unknown_constant", f"the constant `{name}` is not set: {hint}")
        return Found(DeclId(module, name), "const")
    if (index := index_of(db, module)) is None:
        return Missing("unknown_module", f"there is no module `{module}`", searched=module)
    if entry := entry_of(db, DeclId(module, name)):
        return _why_hidden(index, entry, origin, module) or Found(DeclId(module, name), entry.kind)
    if any(module == origin or each.entry.visibility == "public" for each in imports_named(db, module, name)):
        return find(db, Lookup(module, (name,)))
    return Missing("unknown_name", f"`{module}` has no `{name}`", searched=module, name=name)


def _follow(db: Database, origin: str, imported: Imported, rest: Path) -> Found | Missing:
    """Where an import leads, with `rest` written after its name."""
    path = (*imported.item.path, *rest)
    if len(path) == 1:
        return Missing("unknown_name", f"`{path[0]}` is imported as a package, not as a declaration")
    module = module_at(db, origin, path[:-1])
    found = module if isinstance(module, Missing) else visible(db, origin, module, path[-1])
    if isinstance(found, Found):
        if imported.specialized:
            replaced_in = module_at(db, origin, imported.item.path) if rest else module
            through = Through(DeclId(origin, imported.statement), str(replaced_in))
            return Found(found.decl, found.kind, (*found.through, through))
        return found
    if found.spot is None and (not rest or (len(rest) == 1 and found.code == "unknown_module")):
        return _in_import(origin, imported, found, path[-2])
    return found


def _in_import(origin: str, imported: Imported, missing: Missing, module_word: str) -> Missing:
    """Placed at the word that is wrong, which several items of one import may share."""
    words, at = imported.entry.header.split(" "), imported.item.at
    if missing.code == "unknown_module":
        at = next((each for each in range(at, -1, -1) if words[each] == (missing.name or module_word)), at)
    return replace(missing, spot=Spot(DeclId(origin, imported.statement), at, at + 1))


def _named(db: Database, module: str, name: str, rest: Path) -> Found | Missing | None:
    if not (imports := imports_named(db, module, name)):
        return None
    answers = [_follow(db, module, each, rest) for each in imports]
    found = [(each, answer) for each, answer in zip(imports, answers, strict=True) if isinstance(answer, Found)]
    for each, answer in found:
        if answer != found[0][1]:
            first = Remark("it is first imported here", import_spot(module, found[0][0]))
            db.report(Problem("duplicate_name", f"`{name}` is imported twice", import_spot(module, each), (first,)))
        if each.entry.visibility == "public" and not rest:
            _check_reexport(db, module, each, answer)
    return found[0][1] if found else answers[0]


def _check_reexport(db: Database, module: str, imported: Imported, found: Found) -> None:
    entry = None if found.decl.module == CONSTANTS else entry_of(db, found.decl)
    if entry and entry.visibility != "public" and package_of(found.decl.module) == package_of(module):
        message = f"`{found.decl.name}` is not `public`, so it cannot be re-exported"
        db.report(
            Problem("visibility", message, import_spot(module, imported), (Remark("declared here", Spot(found.decl)),))
        )


def from_wildcards(db: Database, module: str, name: str) -> list[Found]:
    answers = [_follow(db, module, each, (name,)) for each in imports_named(db, module, "*")]
    return list({answer.decl: answer for answer in answers if isinstance(answer, Found)}.values())


def find(db: Database, lookup: Lookup) -> Found | Missing:
    """Never fails: a circle of imports, like any other broken import, is an error only where it is used."""
    try:
        return _meaning(db, lookup)
    except Failure:
        imports = imports_named(db, lookup.module, lookup.path[0])
        spot = import_spot(lookup.module, imports[0]) if imports else None
        return Missing("cycle", f"the imports of `{'::'.join(lookup.path)}` go round in a circle", spot)


@query("what {} names")
def _meaning(db: Database, lookup: Lookup) -> Found | Missing:
    module, (first, *rest) = lookup
    if rest:
        if imported := _named(db, module, first, tuple(rest)):
            return imported
        target = module_at(db, module, lookup.path[:-1])
        return target if isinstance(target, Missing) else visible(db, module, target, rest[-1])
    imported = _named(db, module, first, ())
    if entry := entry_of(db, DeclId(module, first)):
        if isinstance(imported, Found):
            note = Remark("it is imported here", import_spot(module, imports_named(db, module, first)[0]))
            message = f"`{first}` is both imported and declared"
            db.report(Problem("duplicate_name", message, Spot(DeclId(module, first)), (note,)))
        return Found(DeclId(module, first), entry.kind)
    if isinstance(imported, Found):
        return imported
    if len(candidates := from_wildcards(db, module, first)) > 1:
        homes = " and ".join(f"`{each.decl.module}`" for each in candidates)
        return Missing("ambiguous_name", f"`{first}` is ambiguous: wildcards import it from {homes}")
    if candidates:
        return candidates[0]
    return imported or Missing("unknown_name", f"unknown name `{first}`", searched=module, name=first)


@query("the names in {}", advisory=True)
def names_in(db: Database, module: str) -> tuple[str, ...]:
    """Everything that a bare name could mean in a module. Some may turn out not to resolve."""
    if (index := index_of(db, module)) is None:
        return ()
    names = [
        entry.name for decl, entry in modules.declarations_in(db, module) if "#" not in decl.name or entry.overload
    ]
    names += [name for name in index.imports if name != "*" and imports_named(db, module, name)]
    return tuple(dict.fromkeys(names + _wildcard_names(db, module)))


def _wildcard_names(db: Database, module: str) -> list[str]:
    names: list[str] = []
    for wildcard in imports_named(db, module, "*"):
        target = module_at(db, module, wildcard.item.path)
        if isinstance(target, str) and (exporter := index_of(db, target)):
            names += exporter.declared_names() + sorted(exporter.imports.keys() - {"*"})
    return names


@query("what kind of thing {} is", quiet=True)
def _named_of_kind(db: Database, key: tuple[Lookup, str]) -> Found | None:
    return found if isinstance(found := find(db, key[0]), Found) and found.kind == key[1] else None


def _in_scope(db: Database, module: str, kind: Kind) -> tuple[Found, ...]:
    """Name by name and whatever their conditions, so that the flags of other declarations make no difference."""
    index = index_of(db, module) or modules.Index()
    names = [name for name, entry in index.top_level if entry.kind == kind]
    names += [*[name for name in index.imports if name != "*"], *_wildcard_names(db, module)]
    return tuple(filter(None, [_named_of_kind(db, (Lookup(module, (name,)), kind)) for name in dict.fromkeys(names)]))


@query("the modules whose structs are in scope in {}", quiet=True)
def struct_homes(db: Database, module: str) -> tuple[str, ...]:
    return tuple(sorted({each.decl.module for each in _in_scope(db, module, "struct")}))


@query("the interfaces in scope in {}", quiet=True)
def interfaces_in_scope(db: Database, module: str) -> tuple[Found, ...]:
    return _in_scope(db, module, "interface")


@query("the packages that {} can name")
def packages_seen_from(db: Database, module: str) -> tuple[str, ...]:
    return tuple(sorted(db.observe(_ask_dependencies, package_of(module))))


@query("why {} is missing")
def why_missing(db: Database, module: str) -> tuple[str, ...]:
    return db.observe(_ask_why_missing, module)


@query("the inactive declarations named {}")
def is_switched_off(db: Database, decl: DeclId) -> bool:
    index = index_of(db, decl.module)
    return index is not None and (decl.name in index.entries or decl.name in index.imports)


def wildcard_target(db: Database, module: str, wildcard: Imported) -> str | Missing:
    target = module_at(db, module, wildcard.item.path)
    if isinstance(target, str) and index_of(db, target) is None:
        target = Missing("unknown_module", f"there is no module `{target}`", searched=target)
    return target if isinstance(target, str) else _in_import(module, wildcard, target, wildcard.item.path[-1])


@query("the broken wildcard imports of {}")
def _broken_wildcard(db: Database, module: str) -> Missing | None:
    targets = [wildcard_target(db, module, each) for each in imports_named(db, module, "*")]
    return next((each for each in targets if isinstance(each, Missing)), None)


def unresolved(db: Database, missing: Missing, use: Spot, also_known: Path = ()) -> Exception:
    """If the cause is an error that is reported anyway, this is that same error and no second one."""
    notes: tuple[Remark, ...] = ()
    home = use.decl.module if missing.searched is None else missing.searched
    if missing.name and not home.startswith("@"):
        if cause := modules.why_lost(db, DeclId(home, missing.name)):
            return Failure(cause)
        if missing.searched == use.decl.module and (wildcard := _broken_wildcard(db, home)):
            return unresolved(db, wildcard, use)
    if missing.searched is not None and not missing.name:
        notes = tuple(map(Remark, why_missing(db, missing.searched)))
    elif missing.searched is not None and is_switched_off(db, DeclId(missing.searched, missing.name)):
        notes = (Remark(f"`{missing.searched}` has it only under an `@if` that is false here, or as a plain import"),)
    elif missing.searched is not None:
        notes = nearest(missing.name, (*names_in(db, missing.searched), *also_known))
    elif missing.name and not modules.is_option(use.decl):
        known = (*packages_seen_from(db, use.decl.module), *names_in(db, use.decl.module), "package", "constants")
        notes = nearest(missing.name, known)
    return failure(missing.code, missing.message, missing.spot or use, *notes)


@query("whether {} is a module")
def is_module(db: Database, lookup: Lookup) -> bool:
    """Whether an imported name is a module's, which hides no predeclared name."""
    targets = [
        module_at(db, lookup.module, each.item.path) for each in imports_named(db, lookup.module, lookup.path[0])
    ]
    return any(isinstance(target, str) and index_of(db, target) is not None for target in targets)
