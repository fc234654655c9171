"""Writing files that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from relmodels._backend import interrupts
from relmodels.errors import InputError

type Content = str | bytes | Callable[[Path], object]

_ANY_WRITER, _OWNER_ONLY = 0o222, 0o600
_DRAFTS: set[Path] = set()


def check_replaceable(target: Path, what: str) -> None:
    """Renaming a file over another asks nothing of that one, so this does."""
    if os.path.exists(target):
        if not target.is_file():
            raise InputError(f"{target}: this is not a file. Name one for {what}.")
        if not (target.stat().st_mode & _ANY_WRITER and os.access(target, os.W_OK)):
            raise InputError(f"{target}: this is write-protected, so {what} will not replace it.")


def write_whole(target: Path, content: Content, what: str) -> None:
    """`content` may be a function that writes the file it is given. A file that is replaced keeps its permissions."""
    write_together({target: content}, what)


def write_together(contents: Mapping[Path, Content], what: str) -> None:
    """No file is replaced until all are on the disk, so a folder never holds parts of two results."""
    places = {target: Path(os.path.realpath(target)) for target in contents}
    drafts = {target: place.with_name(f".{uuid.uuid4().hex}.tmp") for target, place in places.items()}
    new_folders = {folder for place in places.values() for folder in place.parents if not os.path.exists(folder)}
    try:
        _DRAFTS.update(drafts.values())
        for target, content in contents.items():
            with _writing(target, what):
                check_replaceable(target, what)
                _write_draft(drafts[target], content, places[target])
        interrupts.check()
        with interrupts.postponed():
            for target, draft in drafts.items():
                with _writing(target, what):
                    draft.replace(places[target])
    except BaseException:
        _discard(drafts.values())
        for folder in sorted(new_folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()
        raise
    finally:
        _DRAFTS.difference_update(drafts.values())


def discard_drafts() -> None:
    """For a process that is about to end at once."""
    _discard(_DRAFTS.copy())


def _discard(drafts: Iterable[Path]) -> None:
    for draft in drafts:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _writing(target: Path, what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{target}: {what} cannot be written: {error.strerror or error}.") from None


def _write_draft(draft: Path, content: Content, place: Path) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    replaces = place.exists()
    if replaces:
        draft.touch(_OWNER_ONLY)  # the earlier file may be private
    if isinstance(content, str):
        draft.write_text(content, encoding="utf-8", errors="replace")
    elif isinstance(content, bytes):
        draft.write_bytes(content)
    else:
        content(draft)
    with draft.open("r+b") as file:
        os.fsync(file.fileno())  # some file systems tell only now that they are full
    if replaces:
        _copy_permissions(place, draft)


def _copy_permissions(earlier: Path, draft: Path) -> None:
    """The mode, the access list, and the group and owner, as far as this user and the file system allow."""
    status = earlier.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, status.st_gid)
            os.chown(draft, status.st_uid, -1)
    with suppress(OSError):
        shutil.copystat(earlier, draft)
    with suppress(OSError):
        os.utime(draft)  # its times were copied too
