"""The paper's folder, in which only the paper's own, unedited files are ever replaced."""

from __future__ import annotations

import errno
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from genfam.errors import GenfamError, listing
from genfam.io.writing import check_writable, replace_file

_RECORD = ".genfam-paper.json"
"""Holds the digests of what was written, by the name of the file."""
_KEY = "written by genfam paper"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _recorded(folder: Path) -> dict[str, list[str]]:
    if not os.path.lexists(path := folder / _RECORD):
        return {}
    try:
        return {n: list(digests) for n, digests in json.loads(path.read_bytes())[_KEY].items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise GenfamError(f"{path} is not genfam's record. Choose another folder.") from None


def _untouched(folder: Path) -> dict[str, str]:
    """The files that are as they were written, and their digests."""
    recorded = _recorded(folder)
    files = (
        p for p in folder.iterdir() if p.name in recorded and p.is_file() and not p.is_symlink()
    )
    digests = {path.name: _digest(path.read_bytes()) for path in files}
    return {name: digest for name, digest in digests.items() if digest in recorded[name]}


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which writing these files would fail, or would lose someone's work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise GenfamError(f"{nearest} is not a folder. Choose another place for the paper.")
    if not os.access(nearest, os.W_OK):
        raise PermissionError(errno.EACCES, "The folder is read-only", str(nearest))
    if not folder.is_dir():
        return
    ours, present = _untouched(folder), [n for n in names if os.path.lexists(folder / n)]
    if taken := [name for name in present if name not in ours]:
        raise GenfamError(
            f"Nothing was written, since it would overwrite {listing(taken)} in {folder}, which "
            "genfam did not write or which was edited since. Choose another folder, or move "
            f"{'it' if len(taken) == 1 else 'them'} away."
        )
    for name in present:
        check_writable(str(folder / name))


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the files, and remove the untouched ones that an earlier paper had and this has not."""

    def record(digests: Mapping[str, list[str]]) -> None:
        replace_file(folder / _RECORD, json.dumps({_KEY: digests}, indent=1).encode())

    check_free(folder, files)
    folder.mkdir(parents=True, exist_ok=True)
    old, new = _untouched(folder), {name: _digest(content) for name, content in files.items()}
    # Until all is written either version counts, so that an interrupted run can be repeated.
    record({name: [d[name] for d in (old, new) if name in d] for name in old | new})
    for name, content in files.items():
        replace_file(folder / name, content)
    for name in old.keys() - new.keys():
        (folder / name).unlink()
    record({name: [digest] for name, digest in new.items()})
