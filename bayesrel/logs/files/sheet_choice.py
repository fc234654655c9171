"""Which sheet of a workbook holds the log."""

import re
from collections.abc import Mapping

from bayesrel.logs.advice import setting
from bayesrel.logs.files.header_row import Row, Wanted
from bayesrel.logs.headers import fold
from relmodels.errors import InputError, listing, unknown

_OF_FAILURES = re.compile(
    r"fail|fault|outage|down|\bstop|\blost\b|incident|\btrips?\b|repair|restor|alarm|defect|\bevent|störung|ausf[aä]ll|panne"
)
_OF_SUMMARIES = re.compile(r"summary|pivot|total|dashboard|chart|\bcodes?\b|lookup|notes?\b|read ?me")


def choose_sheet(heads: Mapping[str, list[Row]], wanted: Wanted, title: str | None) -> str:
    """The named sheet; or the one with the most recognised headers, unless another could as well be the log."""
    if title is not None:
        for each in heads:
            if each.strip().casefold() == title.strip().casefold():
                return each
        raise InputError(unknown("sheet", title, heads))
    scores = {each: max(wanted.recognised(cells) for _, cells in rows) for each, rows in heads.items() if rows}
    if not scores:
        return next(iter(heads))
    best = max(scores, key=scores.__getitem__)
    rivals = [
        each
        for each, score in scores.items()
        if score == scores[best] or (score and _is_rival(each, best, heads, Wanted(wanted.recognised)))
    ]
    if len(rivals) > 1:
        likeliest = max(rivals, key=lambda each: bool(_OF_FAILURES.search(fold(each))))
        raise InputError(
            f"the log could be in any of the sheets {listing(rivals)}. Name one: {setting('sheet', likeliest)}."
        )
    return best


def _is_rival(other: str, best: str, heads: Mapping[str, list[Row]], wanted: Wanted) -> bool:
    """Whether a sheet has numbers under much the same headers as the best, or alone speaks of failures."""
    found = {title: wanted.choose(heads[title]) for title in (other, best)}
    below = heads[other][found[other].last + 1 :]
    if _OF_SUMMARIES.search(fold(other)) or not any(re.match(r"\d", cell) for _, cells in below for cell in cells):
        return False
    own, theirs = ({fold(header) for header in found[title].cells if header} for title in (other, best))
    if len(own & theirs) >= 0.7 * max(len(own), len(theirs)):
        return True
    speaks = {title: _OF_FAILURES.search(" ".join(map(fold, [title, *found[title].cells]))) for title in found}
    return bool(speaks[other]) and not speaks[best]
