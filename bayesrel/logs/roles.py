"""Which column serves in which role."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from bayesrel.logs.headers import fold, is_among, stem
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values.numbers import matches
from relmodels.errors import listing

_CLOCK = r"(?i)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*(?:z|utc|[+-]\d\d:?\d\d)?"


@dataclass(frozen=True)
class Role:
    """A column takes it by a `usual` header; or else by one that fits `pattern`, if it `holds` the right cells."""

    usual: tuple[str, ...] = ()
    pattern: str = "(?!)"
    holds: Callable[[pd.Series], bool] | None = None

    def is_usual(self, header: str) -> bool:
        return is_among(header, self.usual)

    def fits(self, header: str) -> bool:
        forms = {stem(header), fold(header), stem(header.rpartition(".")[2])} - {""}
        return any(re.fullmatch(self.pattern, form) or self.is_usual(form) for form in forms)


def count_recognised(headers: Sequence[str], roles: Collection[Role], named: Collection[str]) -> int:
    """How many cells of a row could be headers. One that the study names counts twice."""
    wanted = {fold(header).replace(" ", "") for header in named}
    return sum(
        2 if fold(header).replace(" ", "") in wanted else any(r.is_usual(header) or r.fits(header) for r in roles)
        for header in headers
        if header and len(header) < 200
    )


def find_columns(
    sheet: Sheet, roles: Mapping[str, Role], named: Mapping[str, str], *, passed: Collection[int] = ()
) -> dict[str, int]:
    """Each role's column, where it has one. Those in `passed` take a role only if `named`."""
    found = {role: sheet.column(header) for role, header in named.items()}
    if len(set(found.values())) < len(found):
        sheet.fail("`columns` gives one column two roles.")

    def free() -> list[tuple[int, str]]:
        return [(i, header) for i, header in enumerate(sheet.headers) if i not in (*found.values(), *passed)]

    for name in [name for name in roles if name not in found]:
        usual = [i for i, header in free() if roles[name].is_usual(header)]
        usual = [i for i in usual if fold(sheet.headers[i]) == name] or usual  # the role's own name settles it
        if len(usual) > 1:
            sheet.fail(f"the {name} column could be any of {listing(sheet.headers[i] for i in usual)}. {advice(name)}")
        if usual:
            found[name] = usual[0]
    for name in [name for name in roles if name not in found]:
        role = roles[name]
        fitting = [i for i, header in free() if role.fits(header) and (not role.holds or role.holds(sheet.sample(i)))]
        if len(fitting) == 1:
            found[name] = fitting[0]
    return found


def advice(role: str) -> str:
    return f'Name it: columns = {{ {role} = "..." }}.'


def join_dates_and_times(sheet: Sheet) -> tuple[Sheet, dict[int, int]]:
    """Where "Start date" has a "Start time" beside it, both get the whole moment. Gives each time's date column."""
    folded, twins, cells = [stem(header) for header in sheet.headers], {}, sheet.cells
    for date, header in enumerate(folded):
        partners = {
            re.sub(rf"\b{a}\b", b, header) for a, b in (("date", "time"), ("day", "time"), ("datum", "uhrzeit"))
        }
        for time in [i for i, other in enumerate(folded) if other in partners - {header}]:
            days, clocks = sheet.sample(date), sheet.sample(time)
            if (
                len(clocks)
                and matches(clocks, _CLOCK).mean() > 0.5
                and not days.str.contains(r"[1-9]\d?:\d|:\d?[1-9]").any()
            ):
                whole = (
                    cells[date].str.replace(r"[ T]00:00(?::00(?:\.0+)?)?$", "", regex=True) + " " + cells[time]
                ).str.strip()
                cells = cells.copy(deep=False)
                cells[date] = cells[time] = whole
                twins[time] = date
    return replace(sheet, cells=cells), twins
