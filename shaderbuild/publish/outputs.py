"""The output folder: what we own in it, and how a build is published there."""

import contextlib
import errno
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import msgspec

from shaderbuild.cache.store import SqliteStore, private_address
from shaderbuild.compiler.interface import Output
from shaderbuild.digest import digest
from shaderbuild.disk.atomic import replace, write_if_changed, write_new
from shaderbuild.disk.exchange import exchange
from shaderbuild.disk.facts import ABSENT, FileFact, read_output, signature
from shaderbuild.disk.identity import identity
from shaderbuild.disk.locking import locked
from shaderbuild.disk.places import STATE_NAME
from shaderbuild.project.manifest import Pipeline
from shaderbuild.project.names import could_be_output
from shaderbuild.project.report import Diagnostic, Report, write_failed
from shaderbuild.project.variants import Variant
from shaderbuild.publish import index, ownership
from shaderbuild.publish.host_bindings import place_bindings
from shaderbuild.publish.index import INDEX_NAME
from shaderbuild.publish.staging import STAGING_NAME, Entry, Placed, Stager

_LOCK_NAME = ".shaderbuild-lock"
_PLAN_NAME = "plan"
"""In the staging folder: the new files of a build that is being published, in case it is killed half way."""
_FEW_FILES = 32
"""Up to this many are replaced and cleared away by the plainest means, which watchers like best."""


class OutputFolder:
    """Everything in the folder is a function of the sources. What we know of its files' stats is in the cache."""

    def __init__(self, path: str, store: SqliteStore, manifest: str | None = None) -> None:
        self.path = path
        self._manifest = manifest
        self._prefix = os.path.join(path, "")
        self.store = store
        self._address = private_address(b"ledger" + identity() + os.fsencode(path))
        self._ledger: dict[str, Entry] = {}
        self._owned: dict[str, str] = {}
        """The outputs that we wrote, each with its digest if that is known."""
        self._index: tuple[object, bytes] = (None, b"")
        self._displaced = 0
        """How many old files the last build left in the staging folder."""

    @contextlib.contextmanager
    def building(self, while_waiting: Callable[[], None], *, tidy_later: bool = False) -> Iterator[Stager]:
        """Builds into one folder take turns. With `tidy_later`, slow clearing up is left for `tidy`."""
        try:
            os.makedirs(os.path.realpath(self.path), exist_ok=True)
        except OSError as error:
            raise write_failed(self.path, error) from None
        with locked(self._prefix + _LOCK_NAME, while_waiting):
            if self._manifest:
                ownership.refuse_other_manifest(self.path, self._manifest)
            self._take_stock()
            try:
                yield Stager(self.path, self._ledger)
            finally:
                if not tidy_later or self._displaced <= _FEW_FILES:
                    self._clear_staging()

    def tidy(self) -> None:
        if self._displaced:
            with locked(self._prefix + _LOCK_NAME, lambda: None):
                self._clear_staging()

    def publish(
        self,
        pipelines: Sequence[Pipeline],
        variants: Sequence[Variant],
        targets: tuple[str, ...],
        built: Mapping[str, Mapping[str, Placed] | None],
        report: Report,
    ) -> None:
        """`built` is by stem, and has None for a variant that failed. Those, and any not in it, keep what they have."""
        stager = Stager(self.path, self._ledger)
        files: dict[str, Placed] = {}
        listed: list[index.Listed] = []
        shown = {variant.pipeline for variant in variants if variant.stem in built}
        earlier = index.EarlierFiles(partial(self._read, INDEX_NAME), self._owned)
        for variant in variants:
            placed = built.get(variant.stem)
            if placed is None:
                # A pipeline that was not asked for keeps its files of other targets too.
                had = earlier.of(variant.stem, targets if variant.stem in built else None)
                placed = _kept(stager, had)
                # The index goes on listing what it had, so that a typo leaves it alone.
                listed.append((variant, had or index.usual_names(variant.stem, targets)))
            else:
                listed.append((variant, {key: file.name for key, file in placed.items()}))
            if placed:
                shown.add(variant.pipeline)
            files |= {file.name: file for file in placed.values()}
        files |= place_bindings(stager, pipelines, variants, files)
        unbuilt = {variant.pipeline for variant in variants} - shown
        described = ([pipeline for pipeline in pipelines if pipeline.name not in unbuilt], listed)
        if self._index[0] != described:
            self._index = (described, index.index_bytes(described[0], listed))
        files[INDEX_NAME] = stager.place(INDEX_NAME, _fixed(self._index[1]))
        state = index.state_bytes({name: file.entry.content for name, file in files.items()})
        files[STATE_NAME] = stager.place(STATE_NAME, _fixed(state))
        self._commit(files, report)

    def facts(self) -> list[FileFact]:
        """Of the last build that was published."""
        files = [FileFact(self._prefix + name, entry.signature, entry.content) for name, entry in self._ledger.items()]
        return [*files, *(FileFact(self._prefix + name, "", ABSENT) for name in (STAGING_NAME, _LOCK_NAME))]

    def is_intact(self) -> bool:
        """Whether every file of the last build is still as we left it."""
        stager = Stager(self.path, self._ledger)
        for name, known in self._ledger.items():
            current = stager.current(name)
            if current is None or current.content != known.content:
                return False
            self._ledger[name] = current
        return True

    def _take_stock(self) -> None:
        state = Stager(self.path, self._ledger).current(STATE_NAME)
        if state is None or not state.recipe:  # The last build here was not this object's.
            for stored in self.store.traces(self._address)[:1]:
                with contextlib.suppress(msgspec.DecodeError):
                    self._ledger = msgspec.msgpack.decode(stored, type=dict[str, Entry])
            owned = ownership.digests_in_state(self._read(STATE_NAME))
            self._owned = dict.fromkeys(index.outputs_in_index(self._read(INDEX_NAME)), "") if owned is None else owned
        plan = self._read(f"{STAGING_NAME}/{_PLAN_NAME}").decode("ascii", "replace")
        self._owned |= dict.fromkeys(filter(could_be_output, plan.split()), "")
        self._clear_staging()

    def _read(self, name: str) -> bytes:
        with contextlib.suppress(OSError), open(self._prefix + name, "rb") as file:
            return file.read()
        return b""

    def _commit(self, files: Mapping[str, Placed], report: Report) -> None:
        """Outputs first, then the index, then the state; what was dropped goes once nothing names it."""
        staged = {name: file.staged for name, file in files.items() if file.staged}
        outputs = files.keys() - {INDEX_NAME, STATE_NAME}
        dropped = sorted(self._owned.keys() - outputs)
        respelled = ownership.respelled(self.path, dropped, outputs)
        self._owned |= {new: self._owned[old] for old, new in respelled.items() if new not in self._owned}
        links = {name for name in staged if os.path.islink(self._prefix + name)}
        self._refuse_collisions({name: files[name].displaced for name in staged}, links)
        ledger = {name: file.entry for name, file in files.items()}
        name, plan = INDEX_NAME, f"{self._prefix}{STAGING_NAME}/{_PLAN_NAME}"
        try:
            for name in {name.rpartition("/")[0]: name for name in staged}.values():
                self._prepare_folder(os.path.dirname(name))
            if staged and outputs != self._owned.keys():
                self._owned |= dict.fromkeys(staged.keys() & outputs, "")
                unrecorded = [name for name, content in self._owned.items() if not content]
                write_new(plan, "\n".join([*unrecorded, *dropped]).encode())
            if self._manifest:
                ownership.claim(self.path, self._manifest)
            for old, name in respelled.items():
                ownership.respell(self.path, old, name)
            for name, source in staged.items():
                may_swap = len(staged) > _FEW_FILES and bool(files[name].displaced) and name in outputs
                self._move(source, self._prefix + name, is_link=name in links, may_swap=may_swap)
                ledger[name] = ledger[name]._replace(signature=signature(os.stat(self._prefix + name)))
            for name in dropped:
                if name not in respelled:
                    self._remove(name, report)
        except OSError as error:
            raise write_failed(self._prefix + name, error) from None
        with contextlib.suppress(OSError):
            os.unlink(plan)
        report.written = [name for name in staged if name != STATE_NAME]
        report.reasons += [f"wrote {name}: {files[name].why}" for name in report.written]
        report.reasons += [f"removed {name}: it is no longer built" for name in report.removed]
        self._owned = {name: ledger[name].content for name in outputs}
        if ledger != self._ledger:
            self._ledger = ledger
            self.store.replace_trace(self._address, msgspec.msgpack.encode(ledger))

    def _refuse_collisions(self, displaced: Mapping[str, str], links: set[str]) -> None:
        """An output of ours that was altered is restored, unless it is a link: that may lead to anybody's file."""
        foreign = []
        for name, content in displaced.items():
            if name == INDEX_NAME and content:
                data, was_ours = self._read(name), name not in links and bool(self._read(STATE_NAME))
                is_ours = ownership.is_index(data) or (was_ours and not ownership.is_other_document(data))
            elif name in links:
                is_ours = content == self._owned.get(name) or (name == STATE_NAME and bool(self._owned))
            else:
                is_ours = name in self._owned or name == STATE_NAME
            if content and not is_ours:
                foreign.append(self._prefix + name)
        if foreign:
            raise ownership.collision(foreign)

    def _move(self, source: str, target: str, *, is_link: bool, may_swap: bool) -> None:
        if is_link:
            target = os.path.realpath(target)
        if may_swap and exchange(target, source):
            self._displaced += 1
            return
        try:
            replace(source, target)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            with open(source, "rb") as file:  # A link leads to another disk.
                write_if_changed(target, file.read())

    def _prepare_folder(self, name: str) -> None:
        """Find out before the first file is replaced that all can be."""
        folder = self._prefix + name
        os.makedirs(os.path.realpath(folder), exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    def _remove(self, name: str, report: Report) -> None:
        """Only what holds the bytes that we wrote. A link is its maker's, and so is what it leads to."""
        path, wrote = self._prefix + name, self._owned[name]
        if os.path.islink(path) or not os.path.isfile(path) or (not wrote and os.path.islink(os.path.dirname(path))):
            return
        known = self._ledger.get(name)
        is_untouched = known is not None and known.signature == signature(os.stat(path))
        if wrote and not is_untouched and read_output(path).content != wrote:
            message = f"{path} is no longer built, but was left: something else has written it"
            report.diagnostics.append(Diagnostic("warning", "output_collision", message))
            return
        os.unlink(path)
        report.removed.append(name)
        with contextlib.suppress(OSError):  # Refused while it holds anything.
            os.rmdir(os.path.dirname(path))

    def _clear_staging(self) -> None:
        """A plan stays until a build has been published whole."""
        folder, self._displaced = self._prefix + STAGING_NAME, 0
        with contextlib.suppress(OSError):
            if os.path.islink(folder) or os.path.isfile(folder):
                os.unlink(folder)
                return
            for entry in list(os.scandir(folder)):
                if entry.name != _PLAN_NAME or entry.is_symlink():
                    with contextlib.suppress(OSError):
                        os.unlink(entry)
            os.rmdir(folder)


def _kept(stager: Stager, names: Mapping[str, str]) -> dict[str, Placed]:
    entries = {key: stager.current(name) for key, name in names.items()}
    return {key: Placed(entry, name=names[key]) for key, entry in entries.items() if entry and entry.signature}


def _fixed(data: bytes) -> Output:
    return Output(digest(data), partial(bytes, data))
