"""Writing a file so that nothing is lost."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import stat
import sys
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = "str | os.PathLike[str]"

_MOST_LINKS = 40  # as many as Linux follows, so that a loop of links ends
_ANY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_STANDARD_OUTPUTS = (1, 2)


def _descriptor(path: str) -> int | None:
    """The open file of this process that a path stands for, as /dev/stdout and /dev/fd/3 do."""
    link = path
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(link)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name)
        if not os.path.islink(link):
            break
        link = os.path.join(folder, os.readlink(link))
    for descriptor in _STANDARD_OUTPUTS:  # the shell may have sent one of them to this very file
        with contextlib.suppress(OSError):
            if os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def check_writable(path: str) -> None:
    """Refuse a read-only file. Replacing a file needs no leave to write to it, so this must ask."""
    if not os.path.isfile(path) or _descriptor(path) is not None:
        return
    if not (os.access(path, os.W_OK) and os.stat(path).st_mode & _ANY_WRITE):
        raise PermissionError(errno.EACCES, "The file is read-only", path)


def _write_through(destination: str | int, text: str) -> None:
    """Write to a pipe, a device or an open file, after whatever has been printed so far."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    ours = isinstance(destination, str)
    with open(destination, "w", encoding="utf-8", newline="", closefd=ours) as file:
        file.write(text)


def replace_file(target: Path, content: bytes) -> None:
    """Put a whole file in the place of `target`, in one step."""
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: PathLike, text: str) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole.

    A pipe, a device and a file that this process prints to are written to, and never replaced.
    """
    name = os.path.expanduser(path)
    try:
        if (descriptor := _descriptor(name)) is not None:
            _write_through(descriptor, text)
        elif os.path.exists(name) and not os.path.isfile(name):
            _write_through(name, text)
        else:
            check_writable(name)
            replace_file(Path(os.path.realpath(name)), text.encode())
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
