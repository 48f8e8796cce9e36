"""What a build uses beyond this machine. It imports nothing that only such a build needs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import msgspec

from shaderbuild.cache.store import SqliteStore
from shaderbuild.compiler.query.store import Store
from shaderbuild.digest import digest
from shaderbuild.disk.identity import identity
from shaderbuild.project.report import BuildError

if TYPE_CHECKING:
    from shaderbuild.cache.bundles import Entry
    from shaderbuild.cache.team import TeamCache

_PROJECTS = "projects"


class Team(msgspec.Struct, frozen=True):
    cluster: str | None = None
    remote_cache: str | None = None
    """In place of the environment's and the manifest's."""
    remote_write: bool = False

    def cache(
        self,
        in_manifest: str | None,
        module: str | None,
        local: SqliteStore,
        earlier: TeamCache | None,
        while_waiting: Callable[[], None],
    ) -> TeamCache | None:
        """Each `module` that is compiled alone has an index of its own, since a build tool runs many at once."""
        given = (self.remote_cache, os.environ.get("SHADERBUILD_REMOTE_CACHE"), in_manifest)
        url = next((each for each in given if each is not None), None)
        if not url:
            if self.remote_write:
                raise BuildError.of("wrong_value", "--remote-write needs a team cache: name one with --remote-cache")
            return None
        from shaderbuild.cache.remote import SCHEMES, shown
        from shaderbuild.cache.team import Shelf, TeamCache

        if not url.lower().startswith(tuple(f"{scheme}://" for scheme in SCHEMES)):
            message = (
                f"the team cache {shown(url)} must start with one of {', '.join(f'{each}://' for each in SCHEMES)}"
            )
            raise BuildError.of("wrong_value", message)
        scopes = (_PROJECTS,) if module is None else (digest(module.encode()).hex(), _PROJECTS)
        shelf = Shelf(url, tuple(f"{identity().hex()}-{scope}.index" for scope in scopes), self.remote_write)
        if earlier and (earlier.shelf, earlier.local) == (shelf, local):
            return earlier
        return TeamCache(shelf, local, while_waiting)


def entries_at(store: Store, addresses: Iterable[bytes]) -> Iterator[Entry]:
    from shaderbuild.cache.bundles import Entry

    for address in addresses:
        for trace in store.traces(address):
            named = _first_field(trace)
            yield Entry(address, trace, store.blob(named) if named else None)


def _first_field(trace: bytes) -> bytes | None:
    """A trace that has a value in a blob, a query's or a tool's, starts with that blob's digest."""
    try:
        return msgspec.msgpack.decode(trace, type=_Named).digest
    except msgspec.DecodeError:
        return None


class _Named(msgspec.Struct, array_like=True):
    digest: bytes
