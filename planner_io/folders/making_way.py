"""Which files of a folder give way to new ones, and when that is refused."""

import os
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from planner_io.errors import InputError
from planner_io.folders.listing import LIST, SUMMARY, Listing, is_within
from planner_io.folders.unlisted import EXPORTS, recognised, unlisted_result

# Other commands read these results, so a mistyped --out must not put a lesser result in their place.
_GIVES_WAY_TO = {"study": ("study",), "route": ("route", "study")}
# What Excel, LibreOffice and a GIS keep beside a file while they have it open.
_SIGNS_OF_USE = ("~${}", ".~lock.{}#", "{}-wal")


def outgoing(folder: Path, kind: str | None, names: Collection[str]) -> dict[str, str | None]:
    """Return lastmile's files that give way to `names`, each with the digest that it was written with.

    A result, which has a `kind`, displaces all of the earlier result. Other files displace only their
    namesakes. The list in a subfolder has no digest.
    """
    listing = Listing.read(folder)
    files: dict[str, str | None] = {}
    if kind is not None:
        earlier = listing if listing.kind else unlisted_result(folder)
        _check_kinds(folder, earlier.kind, kind)
        for subfolder in {PurePosixPath(name).parent for name in earlier.result} - {PurePosixPath()}:
            files |= _added_in(folder, subfolder)
        files |= earlier.result
    listed = listing.result | listing.added
    for name in names:
        if name not in files and (known := listed.get(name) or recognised(folder / name)) is not None:
            files[name] = known
    return {
        name: known for name, known in files.items() if is_within(folder, name) and (folder / name).is_file()
    }


def check_free(folder: Path, names: Collection[str], leaving: Collection[str]) -> None:
    """Refuse if a user's file stands where one of `names` is to go, or one that is leaving is in use."""
    # Windows and macOS take names that differ in case for the same.
    vacated = {name.casefold() for name in leaving}
    taken = {name for name in names if name.casefold() not in vacated and os.path.lexists(folder / name)}
    for parent in {parent for name in names for parent in PurePosixPath(name).parents[:-1]}:
        if (folder / parent).is_symlink() or (folder / parent).is_file():
            taken.add(str(parent))
    if taken:
        listed = ", ".join(str(folder / name) for name in sorted(taken))
        them = "it" if len(taken) == 1 else "them"
        raise InputError(
            f"{listed} would be overwritten, and lastmile has no record of writing {them}; "
            f"move {them}, or name another folder with --out"
        )
    for name in leaving:
        _check_closed(folder / name)


def _check_kinds(folder: Path, earlier: str | None, kind: str) -> None:
    if earlier in _GIVES_WAY_TO and kind not in _GIVES_WAY_TO[earlier] and (folder / SUMMARY).exists():
        held = "plan" if earlier == "route" else earlier
        raise InputError(
            f"{folder} holds a {held}, which would be overwritten; name another folder with --out"
        )


def _added_in(folder: Path, subfolder: PurePosixPath) -> dict[str, str | None]:
    """What was written later into a part of a result, such as an option's export, is outdated with it."""
    listing = Listing.read(folder / subfolder)
    exports = {name: recognised(folder / subfolder / name) for name in EXPORTS}
    files = {name: known for name, known in exports.items() if known is not None}
    files |= listing.result | listing.added
    return {str(subfolder / name): known for name, known in [*files.items(), (LIST, None)]}


def _check_closed(path: Path) -> None:
    remedy = "close it, or name another folder with --out"
    for sign in _SIGNS_OF_USE:
        beside = path.with_name(sign.format(path.name))
        if beside.exists():
            raise InputError(f"{path} is open in another program; {remedy}. If it is not, delete {beside}")
    try:
        # This changes nothing, but Windows refuses it for a file that a program holds.
        path.rename(path)
    except PermissionError as error:
        raise InputError(f"{path} is open in another program, or protected; {remedy}") from error
