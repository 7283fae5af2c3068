"""The one way to write a folder: into a scratch within it, from which the files then move into place."""

import errno
import itertools
import logging
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from planner_io.errors import InputError
from planner_io.folders.listing import LIST, SUMMARY, Listing, digest
from planner_io.folders.making_way import check_free, outgoing
from planner_io.folders.moves import Move, move_all, take_back
from planner_io.locks import locked

_LOCK = ".lastmile-lock"
_SCRATCH = ".writing-lastmile"
_NEW = f"{_SCRATCH}/new"
_OLD = f"{_SCRATCH}/old"
_JOURNAL = f"{_SCRATCH}/moves"
_KEPT = "new-results"

_log = logging.getLogger("lastmile")


def check_folder(
    folder: str | os.PathLike[str],
    kind: str | None = None,
    names: Collection[str] = (),
    inputs: Iterable[Path] = (),
) -> None:
    """Refuse before any long work what `staged` would refuse after it, and the loss of one of `inputs`.

    `names` are the files and subfolders that will be written, as far as they are known.
    """
    target = Path(folder)
    with _held(target):
        files = [name for name in names if PurePosixPath(name).suffix or not (target / name).is_dir()]
        leaving = outgoing(target, kind, files)
        displaced = [target / name for name in (*files, *leaving) if (target / name).exists()]
        for source in inputs:
            if displaced and source.exists() and any(map(source.samefile, displaced)):
                raise InputError(f"the input {source} would be overwritten; name another folder with --out")
        check_free(target, files, leaving)


@contextmanager
def staged(folder: str | os.PathLike[str], kind: str | None = None, *, keep: bool = False) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `folder` once the block has ended without error.

    All of them move or none, and the folder lists them as lastmile's own. A file that is not on that list is
    never replaced or removed, and one that was edited since is set aside under another name. A second run
    waits for its turn, and takes back the moves of one that was killed.

    Args:
        folder: it is made if need be. Within another block's scratch, the files are simply written there.
        kind: of the result that is written, which takes the place of the folder's earlier one. Without it
            the files are added to what the folder holds.
        keep: if the finished files cannot move into place, keep them in a subfolder that the error names.

    Raises:
        InputError: the folder cannot be written, or a file in the way is a user's or is open.
    """
    target = Path(folder)
    if _SCRATCH in target.parts:
        target.mkdir(parents=True, exist_ok=True)
        yield target
        return
    with _held(target):
        try:
            (target / _NEW).mkdir(parents=True)
            yield target / _NEW
            written = _digests(target / _NEW)
            try:
                _move_in(target, kind, written)
            except (InputError, OSError) as error:
                if not keep or (target / _JOURNAL).exists():
                    raise
                kept = _keep_beside(target, Listing(kind, written))
                reason = _cannot_write(target, error) if isinstance(error, OSError) else error
                raise InputError(f"{reason}. The new results are kept in {kept}") from error
        finally:
            # While there is a journal, the scratch holds files that the next run must put back.
            if not (target / _JOURNAL).exists():
                shutil.rmtree(target / _SCRATCH, ignore_errors=True)


def write_whole(path: Path, content: bytes) -> None:
    """Write one file, with its folder if need be, so that no reader ever finds a part of it.

    Raises:
        InputError: it cannot be written.
    """
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(_cannot_write(path, error)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def _held(target: Path) -> Iterator[None]:
    """Have a folder to ourselves, cleared of what killed runs left. If it is new and stays empty, it goes."""
    missing: list[Path] = []
    try:
        for path in (target.absolute(), *target.absolute().parents):
            if path.is_file():
                raise InputError(f"cannot write to {target}: {path} is a file; name a folder with --out")
            if path.is_dir():
                break
            missing.append(path)
        with locked(target / _LOCK, f"waiting for another run to finish writing {target}"):
            _clear_leftovers(target)
            yield
    except OSError as error:
        raise InputError(_cannot_write(target, error)) from error
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


def _cannot_write(target: Path, error: OSError) -> str:
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        remedy = "it is read-only, closed to you or in use, so name another folder"
    else:
        remedy = "free some space there, or name another folder"
    return f"cannot write to {target}: {error.strerror or error}; {remedy}"


def _clear_leftovers(target: Path) -> None:
    if (target / _SCRATCH).exists():
        take_back(target, target / _JOURNAL)
        shutil.rmtree(target / _SCRATCH)
    # Earlier releases kept no journal. What they had moved to `old` may be a user's, and then it stays.
    for scratch in target.glob(".writing-*"):
        with suppress(OSError):
            if sorted(entry.name for entry in scratch.iterdir()) == ["new", "old"]:
                (scratch / "old").rmdir()
                shutil.rmtree(scratch)


def _digests(folder: Path) -> dict[str, str]:
    return {path.relative_to(folder).as_posix(): digest(path) for path in folder.rglob("*") if path.is_file()}


def _move_in(target: Path, kind: str | None, written: dict[str, str]) -> None:
    """The summary leaves first and comes last, so that nothing reads a mix of two results as one."""
    leaving = outgoing(target, kind, written)
    check_free(target, written, leaving)
    _next_listing(Listing.read(target), kind, written).write(target / _NEW)
    moves = []
    edited = []
    for name in sorted(leaving, key=lambda name: (name != SUMMARY, name)):
        if (target / name).is_symlink() or leaving[name] not in (None, digest(target / name)):
            edited.append(Move(name, _free_name(target, name, " (edited{})")))
            moves.append(edited[-1])
        else:
            moves.append(Move(name, f"{_OLD}/{name}"))
    if (target / LIST).exists():
        moves.append(Move(LIST, f"{_OLD}/{LIST}"))
    moves.append(Move(f"{_NEW}/{LIST}", LIST))
    for name in sorted(written, key=lambda name: (name == SUMMARY, name)):
        moves.append(Move(f"{_NEW}/{name}", name, written[name]))
    move_all(target, moves, target / _JOURNAL)
    for move in edited:
        _log.warning(
            "%s was changed after it was written, and is kept as %s", move.source, target / move.destination
        )


def _next_listing(earlier: Listing, kind: str | None, written: dict[str, str]) -> Listing:
    def others(files: dict[str, str]) -> dict[str, str]:
        return {name: known for name, known in files.items() if name not in written}

    if kind is None:
        return Listing(earlier.kind, others(earlier.result), earlier.added | written)
    return Listing(kind, written, others(earlier.added))


def _keep_beside(target: Path, listing: Listing) -> Path:
    listing.write(target / _NEW)
    return (target / _NEW).rename(target / _free_name(target, _KEPT, "{}"))


def _free_name(target: Path, name: str, ending: str) -> str:
    """Return `name` with an ending before its suffix. From the second on, a number fills its braces."""
    path = PurePosixPath(name)
    numbers = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    candidates = (path.with_stem(path.stem + ending.format(number)) for number in numbers)
    return next(str(each) for each in candidates if not os.path.lexists(target / each))
