"""Writing a file that appears whole or not at all, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from bayesrel import interrupts
from relmodels.errors import InputError, quote

type FileName = str | os.PathLike[str]
type Content = str | bytes | Callable[[Path], object]

_ANY_WRITER, _OWNER_ONLY = 0o222, 0o600
_DRAFTS: set[Path] = set()


def as_path(name: FileName) -> Path:
    if not isinstance(name, str | os.PathLike) or not os.fspath(name) or "\0" in os.fspath(name):
        raise InputError(f"{quote(name)} is not the name of a file or folder.")
    return Path(name)


def check_target(target: Path, inputs: Iterable[Path], what: str) -> None:
    """Refuse a place that would destroy something, or where nothing can be written."""
    if os.path.exists(target):
        if not target.is_file():
            raise InputError(f"{target}: this is not a file. Name one for {what}.")
        if any(os.path.exists(file) and target.samefile(file) for file in inputs):
            raise InputError(f"{target}: this is one of the study's inputs, which {what} will not replace.")
        if not (target.stat().st_mode & _ANY_WRITER and os.access(target, os.W_OK)):
            raise InputError(f"{target}: this is write-protected, so {what} will not replace it.")
    folder = next(each for each in Path(os.path.realpath(target)).parents if os.path.exists(each))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        cause = "is closed to writing" if folder.is_dir() else "is not a folder"
        raise InputError(f"{target}: {what} cannot be written: {folder} {cause}.")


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
                check_target(target, (), what)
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


def write_new(target: Path, content: str, what: str) -> None:
    check_new(target)
    write_whole(target, content, what)


def check_new(target: Path) -> None:
    """For what could be taken for a user's own work, such as a study or a log."""
    if os.path.lexists(target):
        raise InputError(f"{target}: this exists already, and will not be replaced. Name another file with --output.")
