"""Files as bytes, and bytes as text."""

import codecs
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from relmodels.errors import InputError, quote, unknown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = tuple(
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)
)
_CHECKSUMS: ContextVar[dict[Path, str] | None] = ContextVar("checksums", default=None)


@contextmanager
def noting_checksums(found: dict[Path, str]) -> Iterator[None]:
    """Inside, each file's SHA-256 goes into `found` as it is read, since the file may change afterwards."""
    token = _CHECKSUMS.set(found)
    try:
        yield
    finally:
        _CHECKSUMS.reset(token)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, or an `InputError` with the reason, which the caller locates."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file.")
        if (size := path.stat().st_size) > limit:
            raise InputError(f"it holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB.")
        content = path.read_bytes()
        if (found := _CHECKSUMS.get()) is not None:
            found[path.resolve()] = hashlib.sha256(content).hexdigest()
        return content
    except FileNotFoundError:
        beside = sorted(p.name for p in path.parent.glob(f"*{path.suffix}")) if path.parent.is_dir() else []
        raise InputError(unknown("file", path.name, beside) if beside else "there is no such file.") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None


def decode(content: bytes, encoding: str | None = None, expected: Iterable[str] = ()) -> tuple[str, str | None]:
    """Text with plain line ends, and the Windows code page that was assumed if it is not Unicode.

    A code page cannot be told for sure. The one under which most of the `expected` words appear is taken, or else the
    Western one. Digits are the same in all, and different labels stay different.
    """
    known = next((name for mark, name in _MARKS if content.startswith(mark)), encoding or _wide(content))
    assumed = None
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line} is not text in the encoding {known.removesuffix('-sig')}.") from None
        text, assumed = _by_code_page(content, [word.casefold() for word in expected if not word.isascii()])
    if "\0" in text:
        raise InputError("this is not a text file: it holds zero bytes.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text, assumed


def check_encoding(name: object) -> str:
    """The name of an encoding of text."""
    try:
        if isinstance(name, str) and "a".encode(name).decode(name) and "escape" not in codecs.lookup(name).name:
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f'must be an encoding such as "utf-8", "cp1252" or "cp932", not {quote(name)}.')


def _wide(content: bytes) -> str | None:
    """UTF-16 without its mark, in which every other byte of digits and Latin letters is zero."""
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > max(min(len(content), 2000) / 8, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _by_code_page(content: bytes, words: list[str]) -> tuple[str, str]:
    def found(page: str) -> int:
        sample = content[:1_000_000].decode(page, errors="replace").casefold()
        return sum(word in sample for word in words)

    page = max(_CODE_PAGES, key=found) if words else _CODE_PAGES[0]
    return content.decode(page, errors="backslashreplace"), page
