"""What a result keeps of a fault tree, block diagram or network. The keys are those of its JSON and its saved file."""

from typing import NotRequired, TypedDict

from bayesrel.results.estimates import Interval


class Spread(TypedDict):
    """A posterior median, and the equal-tailed credible interval."""

    median: float
    eti: Interval


class EventImportance(TypedDict):
    """`owner` is its class, or itself. `variance_share` is its part of its parameters' shares."""

    event: str
    owner: str
    probability: Spread
    birnbaum: Spread
    criticality: Spread
    fussell_vesely: Spread | None
    raw: Spread
    rrw: Spread
    variance_share: float | None


class ProbableCutSet(TypedDict):
    events: list[str]
    probability: Spread


class IntegrityLevels(TypedDict):
    """For the levels 1 to 4, the probability that a measure is in its band, and that it is in that or a better one."""

    measure: str
    within: list[float]
    at_least: list[float]


class OutlineRow(TypedDict):
    """One line of the tree, depth first.

    `kind` is a gate's connective, "event", or "more" for `size` inputs that are left out. A gate has `size` inputs, of
    which `least` make it occur. One that `is_folded` has no rows below it.
    """

    name: str
    kind: str
    depth: int
    size: int
    least: int
    is_folded: bool


class DrawnLink(TypedDict):
    start: str
    end: str
    event: str | None
    is_one_way: bool


class DrawnNetwork(TypedDict):
    """`columns` has the nodes by their distance from the source. The sink is alone in the last."""

    columns: list[list[str]]
    links: list[DrawnLink]


class StructureRecord(TypedDict):
    """The importances are to the probability `measure`, and the variance shares of the study's `variance_of`."""

    form: str
    events: int
    nodes: int
    measure: str | None
    variance_of: str | None
    draws: int
    importance: list[EventImportance]
    cut_set_count: int | None
    cut_sets: list[ProbableCutSet]
    sil: list[IntegrityLevels]
    outline: list[OutlineRow]
    network: NotRequired[DrawnNetwork]
