"""What the HTML pages share. Everything that goes into one is escaped, and its plots are part of it."""

import base64
import re
from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup

from bayesrel.report import digits

_EXPONENT = re.compile(r"((?:\b1 - )?\b\d[\d.]*e-\d+)")
_LONG_WORD = re.compile(r"(\S{21,})")
_PIECE = re.compile(r"[^_]{0,11}_|.{1,10}")


def cell(value: object) -> Markup:
    """A table's cell, in which a line may break inside a very long word, but not inside a number."""
    if isinstance(value, Markup):
        return value
    parts = enumerate(_EXPONENT.split(str(value)))
    return Markup().join(
        Markup('<span class="whole">{}</span>').format(p) if i % 2 else _breakable(p) for i, p in parts
    )


def _breakable(text: str) -> Markup:
    parts = enumerate(_LONG_WORD.split(text))
    return Markup().join(Markup("<wbr>").join(_PIECE.findall(part)) if i % 2 else part for i, part in parts)


def address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": cell, "stated": digits.stated, "number": digits.number}
    return environment


def fill(template: str, /, **content: Any) -> str:
    return _environment().get_template(template).render(version=version("bayesrel"), **content)
