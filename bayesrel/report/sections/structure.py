"""A fault tree, block diagram or network: its integrity level, its parts ranked, its cut sets, and its drawing."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Box, Details, Heading, Paragraph, Plot, Table
from bayesrel.results.result import Result
from bayesrel.results.structure_record import EventImportance, IntegrityLevels, Spread, StructureRecord
from bayesrel.wording import plural

_MOST_BY_RISK, _MOST_PARTS, _MOST_CUT_SETS = 10, 14, 10
_NOTABLE = 0.05  # a share of the variance
_BANDS = ("0.01 to 0.1", "0.001 to 0.01", "0.0001 to 0.001", "under 0.0001")
_SIL_CAUTION = (
    "These are the bands of IEC 61508 for low demand. A claim to a level also needs that standard’s hardware fault "
    "tolerance and systematic capability, which are not judged here."
)
_TERMS = (
    "Birnbaum’s importance is the top probability with the event less that without it. RAW is the factor by which the "
    "event’s occurrence raises the top probability, and RRW that by which its absence lowers it. Fussell-Vesely is the "
    "share of the top probability in which a minimal cut set with the event has occurred."
)


def page(result: Result) -> Iterator[Block]:
    if (record := result.record.structure) is None:
        return
    level = digits.percent(result.record.setting.interval)
    yield Heading(f"The {record['form']}", 2, anchor="structure", contents="Structure")
    for each in record["sil"]:
        yield Box([*_integrity(each), Paragraph(_SIL_CAUTION, "soft small")], "quantity")
    if parts := _leading(record):
        from bayesrel.report.plots.importance import draw_importance, height_of

        alt = f"The leading parts' shares of the risk and of its uncertainty. The first is {parts[0]['event']}."
        plot = Plot("importance", partial(draw_importance, parts=parts), alt, height_of(parts))
        pair = Box([plot, _ranking(parts, level)], "pair")
        yield Box([Heading("Which parts matter"), Paragraph(_explanation(record), "soft small"), pair], "quantity")
        summary = (
            f"Every importance measure of all {plural(record['events'], 'event')}, with {level} credible intervals"
        )
        yield Details(summary, [Paragraph(_TERMS, "soft small"), _all_measures(record["importance"])])
    pictured = [*_drawing(record), *([Box(list(_cut_sets(record, level)))] if record["cut_sets"] else [])]
    yield Box([Heading("How it fails"), Box(pictured, "pair")], "quantity")


def terminal(result: Result) -> Iterator[Block]:
    if (record := result.record.structure) is None:
        return
    for each in record["sil"]:
        yield Box(list(_integrity(each)))
    if parts := _leading(record):
        title = f"Parts by their share of {record['measure']} ({len(parts)} of {record['events']:,})"
        yield Box([Heading(title), _ranking(parts, digits.percent(result.record.setting.interval))])


def _integrity(levels: IntegrityLevels) -> Iterator[Block]:
    yield Heading(f"Safety integrity level, by {levels['measure']}")
    rows = [
        (f"SIL {place + 1}", band, *(digits.probability(levels[key][place]) for key in ("within", "at_least")))
        for place, band in enumerate(_BANDS)
    ]
    none = ("none", "0.1 or more", digits.probability(1 - levels["at_least"][0]), "")
    yield Table([("Level", "PFDavg", "Probability", "Of this or better"), *reversed(rows), none])


def _leading(record: StructureRecord) -> list[EventImportance]:
    """Those with most of the risk, and then any others with much of the uncertainty."""
    parts = [each for each in record["importance"] if math.isfinite(each["criticality"]["median"])]
    if len(parts) <= _MOST_PARTS:
        return parts
    uncertain = [each for each in parts[_MOST_BY_RISK:] if (each["variance_share"] or 0) >= _NOTABLE]
    return [*parts[:_MOST_BY_RISK], *uncertain][:_MOST_PARTS]


def _has_common_causes(record: StructureRecord) -> bool:
    return any(each["event"].endswith("]") for each in record["importance"])


def _explanation(record: StructureRecord) -> str:
    text = (
        f"A part’s share of the risk (its criticality) is how much of {record['measure']} would go if it never failed. "
        "The shares add up to more than 100% where parts must fail together."
    )
    if _has_common_causes(record):
        text += " A name with parts in brackets is their failure from a common cause."
    if all(each["variance_share"] is None for each in record["importance"]):
        return text
    return (
        f"{text} Its share of the uncertainty is how much of the variance of {record['variance_of']} would go if its "
        "parameters were known exactly. Parts that have the same ones divide that by their risks."
    )


def _percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if abs(share) < 0.1 else f"{share:.0%}"


def _ranking(parts: Sequence[EventImportance], level: str) -> Table:
    rows = [("Part", "Of the risk", f"{level} credible", "Of its uncertainty")]
    for each in parts:
        (low, high), share = each["criticality"]["eti"], each["variance_share"]
        interval = digits.span([_percent(low), _percent(high)]) if low < high else ""
        risk = _percent(each["criticality"]["median"])
        rows.append((each["event"], risk, interval, "" if share is None else _percent(share)))
    return _without_empty_columns(rows)


def _without_empty_columns(rows: Sequence[Sequence[str]]) -> Table:
    return Table(list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True)))


def _with_interval(spread: Spread | None) -> str:
    if spread is None:
        return ""
    median, ends = digits.number(spread["median"]), digits.numbers(spread["eti"], 3)
    return median if ends[0] == ends[1] else f"{median} ({digits.span(ends)})"


def _all_measures(parts: Sequence[EventImportance]) -> Table:
    rows = [["Event", "Probability", "Criticality", "Fussell-Vesely", "Birnbaum", "RAW", "RRW"]]
    for each in parts:
        spreads = (
            each["probability"],
            each["criticality"],
            each["fussell_vesely"],
            each["birnbaum"],
            each["raw"],
            each["rrw"],
        )
        rows.append([each["event"], *map(_with_interval, spreads)])
    return _without_empty_columns(rows)


def _cut_sets(record: StructureRecord, level: str) -> Iterator[Block]:
    sets = record["cut_sets"][:_MOST_CUT_SETS]
    yield Paragraph(
        f"It has {plural(record['cut_set_count'] or 0, 'minimal cut set')}: the least sets of events that fail it. "
        "Each probability is the product of the events’ own.",
        "soft small",
    )
    rows = [(" and ".join(each["events"]) or "no event", _with_interval(each["probability"])) for each in sets]
    has_intervals = any("(" in probability for _, probability in rows)
    yield Table([("Likeliest cut sets", f"Probability ({level} credible)" if has_intervals else "Probability"), *rows])


def _drawing(record: StructureRecord) -> Iterator[Block]:
    from bayesrel.report.plots import structure as plots

    risks = {each["event"]: each["criticality"]["median"] for each in record["importance"]}
    risks = {name: share for name, share in risks.items() if math.isfinite(share)}
    rows, is_blocks = record["outline"], record["form"] == "block diagram"
    alt = f"The {record['form']}, of {plural(record['events'], 'event')}."
    caption = "A name in several places is one part." + (
        " The darker a part, the more of the risk it has." if risks else ""
    )
    if network := record.get("network"):
        draw, height = partial(plots.draw_network, network=network, risks=risks), plots.height_of_network(network)
    elif not rows:
        yield Paragraph("The network has too many links to draw.")
        return
    elif is_blocks and (blocks := plots.as_blocks(rows)):
        draw, height = partial(plots.draw_blocks, whole=blocks, risks=risks), plots.height_of_blocks(blocks)
    else:
        draw, height = partial(plots.draw_tree, rows=rows, risks=risks, as_blocks=is_blocks), plots.height_of_tree(rows)
        if any(row["is_folded"] or row["kind"] == "more" for row in rows):
            caption += (
                " The riskiest branches are open, each once. A closed gate has its number of inputs after a plus."
            )
    if _has_common_causes(record):
        caption += " Common causes are not drawn."
    yield Plot("structure", draw, alt, height, caption)
