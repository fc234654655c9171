"""What a section of a report is made of. A block holds plain text, and each renderer lays it out and escapes it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_OPEN_ROWS = 40


@dataclass(frozen=True)
class Span:
    """Words within a line that the page sets apart. A `sign` is decoration, which a screen reader passes over."""

    text: str
    style: Literal["code", "checksum", "soft", "strong", "sign"]


@dataclass(frozen=True)
class Link:
    """To the block with that `anchor`."""

    text: str
    anchor: str


type Text = str | Span | Link | tuple[Text, ...]


def code(text: str) -> Span:
    return Span(text, "code")


@dataclass(frozen=True)
class Heading:
    """Level 2 is the highest. One with a name for the `contents` needs an `anchor`."""

    text: Text
    level: int = 3
    anchor: str = ""
    contents: str = ""


@dataclass(frozen=True)
class Paragraph:
    """`style` has classes of ``report.css``. The terminal hangs the lines from the `label`, if there is one."""

    text: Text
    style: str = ""
    label: str = ""


@dataclass(frozen=True)
class Table:
    """The first row is the header. `failed` has the places in `rows` of those that the page marks."""

    rows: Sequence[Sequence[Text]]
    failed: Collection[int] = ()


@dataclass(frozen=True)
class Items:
    items: Sequence[Text]


@dataclass(frozen=True)
class Definitions:
    """Each term, and what it means."""

    terms: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Plot:
    """The terminal leaves it out, and nothing is drawn until its image is asked for.

    `name` is unique in a report, and names its exported file. `alt` says in words what it shows. `height` is in inches.
    """

    name: str
    draw: Callable[["Axes"], object]
    alt: str
    height: float = 3.1
    caption: str = ""

    def image(self, kind: str = "svg") -> bytes:
        from bayesrel.report.plots.canvas import WIDTH, as_image

        return as_image(lambda figure: self.draw(figure.subplots()), (WIDTH, self.height), kind)


@dataclass(frozen=True)
class Image:
    """A wide figure that is drawn already, and is not exported. The terminal leaves it out."""

    svg: bytes
    alt: str


@dataclass(frozen=True)
class Box:
    """Blocks that belong together. In the terminal, a blank line comes before them.

    `style` has classes of ``report.css``: a "quantity" stays on one printed page, and a "pair" stands side by side.
    """

    blocks: Sequence["Block"]
    style: str = ""
    anchor: str = ""


@dataclass(frozen=True)
class Details:
    """Blocks that the page folds away under a `summary`, and the terminal leaves out."""

    summary: str
    blocks: Sequence["Block"]
    style: str = ""


@dataclass(frozen=True)
class Contents:
    """The place of the page's links to its headings."""


type Block = Heading | Paragraph | Table | Items | Definitions | Plot | Image | Box | Details | Contents


def folded(table: Table, things: str) -> Block:
    """For the page: the table, folded away if it is long."""
    count = len(table.rows) - 1
    return table if count <= _MOST_OPEN_ROWS else Details(f"All {count:,} {things}", [table])


def walk(blocks: Iterable[Block]) -> Iterator[Block]:
    """Each block, followed by those within it."""
    for block in blocks:
        yield block
        if isinstance(block, Box | Details):
            yield from walk(block.blocks)
