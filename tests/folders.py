"""Filling folders with files, reading them back, and making writes fail."""

import builtins
import errno
import io
import os
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

FAULTS = ("full disk", "Ctrl-C", "kill")


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    """Return the bytes of every file by its path in the folder, except for lastmile's lists."""
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != ".lastmile-files"]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def texts(folder):
    return {name: content.decode() for name, content in contents(folder).items()}


@contextmanager
def failing(folder, fault=None, at=None):
    """Make the write with the number `at` fail, and yield the `count` of writes in the folder.

    A write is the making, renaming or removal of a file or folder. A file is left empty if its making fails.
    After a "kill" all later writes fail too, which leaves the disk as the death of the process would.
    """
    writes = SimpleNamespace(count=0)

    def watched(function, is_open):
        def call(path, *arguments, **options):
            mode = arguments[0] if arguments else options.get("mode", "r")
            is_inside = str(path).startswith(str(folder)) or options.get("dir_fd") is not None
            if not is_inside or (is_open and "w" not in mode):
                return function(path, *arguments, **options)
            number = writes.count
            writes.count += 1
            if number == at and is_open:
                function(path, *arguments, **options).close()
            if number == at and fault == "Ctrl-C":
                raise KeyboardInterrupt
            if number == at or (fault == "kill" and number > at):
                raise OSError(errno.ENOSPC, "No space left on device")
            return function(path, *arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("mkdir", "rename", "replace", "rmdir", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name), is_open=False))
        for module in (io, builtins):
            patch.setattr(module, "open", watched(module.open, is_open=True))
        yield writes
