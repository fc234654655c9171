"""What the HTML pages share. Everything that goes into one is escaped, and its plots are part of it."""

import base64
from importlib.metadata import version
from typing import Any

import jinja2

from bayesrel.report import digits


def address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def fill(template: str, /, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"stated": digits.stated, "number": digits.number}
    return environment.get_template(template).render(version=version("bayesrel"), **content)
