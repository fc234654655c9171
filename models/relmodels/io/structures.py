"""Fault trees, block diagrams and networks from Python. Their arguments are the keys of a structure's file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from relmodels.errors import InputError, quote
from relmodels.io.model_file import build_system
from relmodels.structure.system import Structure

type Tables = Mapping[str, object]


def fault_tree(
    gates: Tables,
    events: Tables,
    *,
    top: str | None = None,
    classes: Tables | None = None,
    common_cause: Tables | None = None,
) -> Structure:
    """The system that is down while a fault tree's top event holds.

    Parameters
    ----------
    gates
        By name, as ``{"or": ["A", "B"]}``: one of and, or, not, xor, nand and nor, or ``{"at_least": 2, "of": [...]}``.
        An input is a name, or a gate written in its place.
    events
        By name: a probability, a `System`, the name of a class, True or False, or a table with a ``kind``.
    top
        The top event, where more than one gate is an input of no other.
    classes
        By name, what each event of a class is. Its events share their parameters, and fail independently.
    common_cause
        Groups by name, each with its ``members``, ``model``, and ``factors`` or ``counts``.

    Returns
    -------
    Structure

    Examples
    --------
    >>> import relmodels
    >>> trains = {"top": {"and": [{"or": ["power", "P1"]}, {"or": ["power", "P2"]}]}}
    >>> tree = relmodels.fault_tree(trains, {"power": 0.01, "P1": "pump", "P2": "pump"}, classes={"pump": 0.1})
    >>> print(tree.evaluate("top_probability").round(12))
    0.0199
    """
    return _built("fault_tree", gates=gates, events=events, top=top, classes=classes, common_cause=common_cause)


def block_diagram(
    blocks: Tables,
    events: Tables,
    *,
    top: str | None = None,
    classes: Tables | None = None,
    common_cause: Tables | None = None,
) -> Structure:
    """The system that is up while a reliability block diagram is.

    Parameters
    ----------
    blocks
        By name, as ``{"series": [...]}``, ``{"parallel": [...]}`` or ``{"min_operating": 2, "of": [...]}``.
    events, top, classes, common_cause
        As for `fault_tree`. An event is the failure of its block.

    Returns
    -------
    Structure

    Examples
    --------
    >>> import relmodels
    >>> unit = {"kind": "life", "failure_rate": 0.5}
    >>> pair = relmodels.block_diagram({"pair": {"parallel": ["A", "B"]}}, {"A": unit, "B": unit})
    >>> print(pair.evaluate("mttf").round(9))
    3.0
    """
    return _built("block_diagram", blocks=blocks, events=events, top=top, classes=classes, common_cause=common_cause)


def network(
    links: Sequence[Tables | tuple[str, str, str]],
    events: Tables,
    *,
    source: str,
    sink: str,
    classes: Tables | None = None,
    common_cause: Tables | None = None,
) -> Structure:
    """The system that is up while a path of working links and nodes leads from `source` to `sink`.

    Parameters
    ----------
    links
        Each two nodes and the event that breaks it; or a table of ``from``, ``to``, and any ``event`` and ``one_way``.
        A node that has an event's name fails with it.
    events, classes, common_cause
        As for `fault_tree`.
    source, sink
        Two of the nodes.

    Returns
    -------
    Structure

    Examples
    --------
    >>> import relmodels
    >>> links = [("in", "x", "A"), ("in", "y", "B"), ("x", "out", "C"), ("y", "out", "D"), ("x", "y", "E")]
    >>> bridge = relmodels.network(links, dict.fromkeys("ABCDE", 0.1), source="in", sink="out")
    >>> print(bridge.evaluate("top_probability").round(12))
    0.02152
    """
    if not isinstance(links, list | tuple):
        raise InputError(f"links must be a list, not {quote(links)}.")
    keys = ("from", "to", "event")
    tables = [
        dict(zip(keys, each, strict=True)) if isinstance(each, tuple) and len(each) == 3 else each for each in links
    ]
    return _built(
        "network", links=tables, events=events, source=source, sink=sink, classes=classes, common_cause=common_cause
    )


def _built(name: str, **content: object) -> Structure:
    system, _ = build_system({key: each for key, each in content.items() if each is not None}, Path(), name=name)
    assert isinstance(system, Structure)
    return system
