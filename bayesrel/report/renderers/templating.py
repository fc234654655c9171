"""The frames of the HTML pages. Everything that goes into one is escaped."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import version

import jinja2
from markupsafe import Markup

from bayesrel.report.blocks import Table
from bayesrel.report.renderers import html


def _table(rows: Sequence[Sequence[object]]) -> Markup:
    return html.table(Table([[str(cell) for cell in row] for row in rows]))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["table"] = _table
    return environment


def fill(template: str, /, **content: object) -> str:
    return _environment().get_template(template).render(version=version("bayesrel"), **content)
