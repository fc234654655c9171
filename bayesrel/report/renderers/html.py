"""Blocks as HTML. All their text is escaped, and a plot becomes part of the page."""

import base64
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from importlib.metadata import version
from typing import assert_never

import jinja2
from markupsafe import Markup, escape

from bayesrel.report.blocks import (
    Block,
    Box,
    Contents,
    Definitions,
    Details,
    Heading,
    Image,
    Items,
    Link,
    Paragraph,
    Plot,
    Table,
    Text,
    walk,
)

_EXPONENT = re.compile(r"((?:\b1 - )?\b\d[\d.]*e-\d+)")
_LONG_WORD = re.compile(r"(\S{21,})")
_PIECE = re.compile(r"[^_]{0,11}_|.{1,10}")
_SPANS = {
    "code": Markup("<code>{}</code>"),
    "checksum": Markup('<code class="checksum">{}</code>'),
    "soft": Markup('<span class="soft">{}</span>'),
    "strong": Markup("<strong>{}</strong>"),
    "sign": Markup('<span class="sign" aria-hidden="true">{}</span>'),
}


def document(title: str, header: Sequence[Block], main: Sequence[Block], *, is_wide: bool = False) -> str:
    """A whole page, which needs no network and runs no script."""
    content = {"title": title, "header": render(header), "main": render(main), "is_wide": is_wide}
    return _frame().render(content, version=version("bayesrel"))


@cache
def _frame() -> jinja2.Template:
    loader = jinja2.PackageLoader("bayesrel.report")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined).get_template(
        "report.html"
    )


def render(blocks: Sequence[Block]) -> Markup:
    headings = [each for each in walk(blocks) if isinstance(each, Heading) and each.contents]
    links = _lines(_inline(Link(each.contents, each.anchor)) for each in headings)
    return _blocks(blocks, Markup('<nav aria-label="Contents">\n{}\n</nav>').format(links))


def _blocks(blocks: Iterable[Block], contents: Markup) -> Markup:
    return _lines(_block(each, contents) for each in blocks)


def _block(block: Block, contents: Markup) -> Markup:
    match block:
        case Heading():
            return _element(f"h{block.level}", _inline(block.text), anchor=block.anchor)
        case Paragraph():
            text = (f"{block.label}: ", block.text) if block.label else block.text
            return _element("p", _inline(text), block.style)
        case Table():
            return _table(block)
        case Items():
            return _element("ul", _lines(_element("li", _inline(each)) for each in block.items))
        case Definitions():
            entries = (_element("dt", escape(term)) + _element("dd", escape(meaning)) for term, meaning in block.terms)
            return _element("dl", _lines(entries))
        case Plot():
            return _plot(block)
        case Image():
            return Markup('<img src="{}" alt="{}">').format(_address(block.svg), block.alt)
        case Box():
            tag = "section" if block.anchor or block.style == "quantity" else "div"
            return _element(tag, _blocks(block.blocks, contents), block.style, block.anchor)
        case Details():
            summary = _element("summary", escape(block.summary))
            return _element("details", summary + _blocks(block.blocks, contents), block.style)
        case Contents():
            return contents
        case _:
            assert_never(block)


def _table(block: Table) -> Markup:
    def cells(tag: str, texts: Iterable[Text]) -> Markup:
        return Markup().join(Markup(tag).format(_inline(each, _cell)) for each in texts)

    rows = []
    for place, row in enumerate(block.rows[1:], 1):
        own = cells('<th scope="row">{}</th>', row[:1]) + cells("<td>{}</td>", row[1:])
        rows.append(_element("tr", own, "failed" if place in block.failed else ""))
    frame = Markup('<div class="scroll"><table>\n<thead><tr>{}</tr></thead>\n<tbody>\n{}\n</tbody></table></div>')
    return frame.format(cells('<th scope="col">{}</th>', block.rows[0]), _lines(rows))


def _plot(plot: Plot) -> Markup:
    image = Markup('<img class="plot" src="{}" alt="{}">').format(_address(plot.image()), plot.alt)
    if not plot.caption:
        return image
    return _element("figure", image + _element("figcaption", escape(plot.caption), "soft small"))


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _element(tag: str, content: Markup, style: str = "", anchor: str = "") -> Markup:
    pairs = (("id", anchor), ("class", style))
    attributes = Markup().join(Markup(' {}="{}"').format(name, value) for name, value in pairs if value)
    return Markup("<{0}{1}>{2}</{0}>").format(tag, attributes, content)


def _lines(parts: Iterable[Markup]) -> Markup:
    return Markup("\n").join(parts)


def _inline(text: Text, escaped: Callable[[str], Markup] = escape) -> Markup:
    if isinstance(text, str):
        return escaped(text)
    if isinstance(text, tuple):
        return Markup().join(_inline(each, escaped) for each in text)
    if isinstance(text, Link):
        return Markup('<a href="#{}">{}</a>').format(text.anchor, text.text)
    return _SPANS[text.style].format(text.text if text.style == "checksum" else escaped(text.text))


def _cell(text: str) -> Markup:
    """In a table, a line may break inside a very long word, but not inside a number."""
    parts = enumerate(_EXPONENT.split(text))
    whole = Markup('<span class="whole">{}</span>')
    return Markup().join(whole.format(part) if place % 2 else _breakable(part) for place, part in parts)


def _breakable(text: str) -> Markup:
    parts = enumerate(_LONG_WORD.split(text))
    return Markup().join(Markup("<wbr>").join(_PIECE.findall(part)) if place % 2 else part for place, part in parts)
