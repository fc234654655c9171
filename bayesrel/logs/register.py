"""An asset register joined to a log: its columns on the log's rows, and a row for each of its units."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.diagnostics import info, warning
from bayesrel.logs import by_values
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import TEXT
from bayesrel.logs.headers import fold, names_a_site, names_service_date, suggests_a_count
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import UNIT
from bayesrel.logs.values.labels import comparable, holding, name_keys
from bayesrel.logs.values.numbers import plain_numbers
from bayesrel.wording import plural
from relmodels.errors import listing, quote

_TOTAL = r"(?i)(?:grand )?totals?:?|summe|gesamt"
_COUNT = re.compile(r"qty|quantity|count|units|n|number of \w+|population")
_GONE = re.compile(
    r"decommissioned|retired|scrapped|disposed|sold|removed|inactive|mothballed|spare|in store|not installed"
)
_NOT_SERVICE = re.compile(r"warranty|inspect|updated|modified|manufactur|built|calibrat|next|last|due|expir")


def join_register(sheet: Sheet, register: Sheet, named: Mapping[str, str]) -> Sheet:
    """The register's rows are numbered below 0, by their places in its own file. `named` is the log's `columns`."""
    if not len(register):
        register.fail("there are no units under the headers.")
    if register.overflowing.any():
        register.fail("it has more cells than there are headers.", int(np.argmax(register.overflowing)))
    unit, own_unit = _unit_columns(sheet, register, named.get("unit"))
    register = _only_units(sheet, register, unit, own_unit)
    places = {fold(header): column for column, header in enumerate(sheet.headers) if header}
    shared = {places[fold(header)]: own for own, header in enumerate(register.headers) if fold(header) in places}
    shared = {column: own for column, own in shared.items() if own != own_unit} | {unit: own_unit}
    key = _key(register, shared, unit)
    logged, listed = _keys(sheet, list(key)), _keys(register, list(key.values()))
    rows = pd.Index(listed).get_indexer(pd.Index(logged))

    # Under one header the two may tell of different things, such as the status of a work order and that of a unit.
    shared = {c: own for c, own in shared.items() if c in key or _agree(sheet.cells[c], register.cells[own], rows)}
    added = [own for own, header in enumerate(register.headers) if header and own not in shared.values()]
    sources = shared | dict(enumerate(added, start=len(sheet.headers)))
    headers = [*sheet.headers, *(_own_header(register.headers[own], places) for own in added)]
    cells, typed = sheet.cells.copy(deep=False), {column: sheet.is_typed(column) for column in sheet.cells}
    for column, own in sources.items():
        taken = pd.Series(register.cells[own].array.take(rows, allow_fill=True, fill_value=""), cells.index)
        cells[column] = cells[column].where(cells[column] != "", taken) if column in shared else taken
        typed.setdefault(column, register.is_typed(own)[rows] & (rows >= 0))

    cells[unit] = _as_listed(cells[unit], register.cells[own_unit], rows)
    index = -register.cells.index
    own_cells = {c: register.cells[sources[c]].array if c in sources else "" for c in range(len(headers))}
    own_typed = {c: register.is_typed(sources[c]) if c in sources else False for c in range(len(headers))}
    units = Sheet(register.name, headers, pd.DataFrame(own_cells, index, dtype=TEXT), pd.DataFrame(own_typed, index))
    groups = [column for column in key if column != unit] or [c for c in sources if fold(headers[c]) == "group"]
    joined = replace(
        sheet,
        headers=headers,
        cells=cells,
        typed=pd.DataFrame(typed, cells.index),
        register=replace(units, path=register.path),
        from_register=frozenset(sources),
        only_in_register=frozenset(sources) - shared.keys(),
        roles={"unit": unit} | ({"group": groups[0]} if groups else {}),
    )
    notes = [replace(note, message=f"in {register.name}, {note.message}") for note in register.notes]
    if len(strangers := sheet.cells[unit][(rows < 0) & (sheet.cells[unit] != "")].unique()):
        message = (
            f"{register.name} does not list {plural(len(strangers), 'unit')} of the log ({listing(strangers[:100])}). "
            "Each is taken as one more unit, with none of the register's values. Correct any that is misspelt."
        )
        notes.append(warning("units_not_in_register", message))
    return joined.noting(*notes)


def _only_units(sheet: Sheet, register: Sheet, unit: int, own_unit: int) -> Sheet:
    header, names = register.headers[own_unit], register.cells[own_unit]
    shape = re.sub(r"\d+", "0", header)
    is_like_names = bool(re.search(r"\d", header)) and (names.str.replace(r"\d+", "0", regex=True) == shape).any()
    if is_like_names or name_keys(sheet.sample(unit)).isin(name_keys(pd.Series([header], dtype=TEXT))).any():
        register.fail(f"its first row holds a unit ({quote(header)}). Put a row of headers above it.")
    is_total = register.cells.iloc[:, :2].apply(lambda cells: cells.str.fullmatch(_TOTAL)).any(axis=1).to_numpy()
    if not is_total.any():
        return register
    rows = listing(register.cells.index[is_total])
    return register.keep(~is_total).noting(info("total_rows", f"left out a row labelled as a total (row {rows})."))


def _as_listed(logged: pd.Series, listed: pd.Series, rows: np.ndarray) -> pd.Series:
    """A unit that is 101.0 in one file and 101 in the other takes the register's name, or it would count as two."""
    differs = (rows >= 0) & (comparable(logged).to_numpy() != comparable(listed).to_numpy()[rows])
    return logged.mask(differs, listed.to_numpy()[rows]) if differs.any() else logged


def _agree(logged: pd.Series, listed: pd.Series, rows: np.ndarray) -> bool:
    both = (rows >= 0) & (logged != "").to_numpy() & (listed != "").to_numpy()[rows]
    same = comparable(logged[both]).to_numpy() == comparable(listed).to_numpy()[rows[both]]
    return bool(same.mean() >= 0.9) if both.any() else bool((logged == "").all())


def _own_header(header: str, taken: Mapping[str, int]) -> str:
    return f"{header} (register)" if fold(header) in taken else header


def warn_of_unread_columns(reading: Reading) -> None:
    """A register's dates, quantities and statuses can each change the exposure."""
    units = reading.sheet.register
    if units is None or "installed" not in reading.log.ROLES:
        return
    free = [role for role in ("installed", "retired") if role not in {*reading.columns, *reading.log.columns}]
    for column in sorted(reading.sheet.only_in_register.intersection(reading.spare_columns)):
        header, sample = reading.sheet.headers[column], units.sample(column)
        lead = f"{quote(header)} in {units.name} was not read"
        is_dated = by_values.holds_dates(units, column) or (len(sample) > 0 and by_values.names_service(header))
        if free and is_dated and not _NOT_SERVICE.search(fold(header)):
            moments = {"installed": "began", "retired": "ended"}
            advice = "; if ".join(f"service {moments[r]}, set {by_values.naming(r, header)}" for r in free)
            reading.warn("columns_unused", f"{lead}. If it says when each unit's {advice}.")
        elif suggests_a_count(header) and _COUNT.fullmatch(fold(header)) and (plain_numbers(sample) != 1).any():
            reading.warn("columns_unused", f"{lead}, so each row is one unit. Give each unit a row, or a `fleet_size`.")
        elif "retired" not in reading.columns and len(gone := sample[holding(sample, _GONE.fullmatch)].unique()):
            fix = setting("where", {header: {"not": list(gone)}})
            reading.warn(
                "columns_unused",
                f"{lead}, but says {listing(gone)} of some units, which counted as in service throughout. Give their "
                f"dates in a `retired` column; or if they were never in service in the window, set {fix}.",
            )


def warn_of_unused_units(reading: Reading, units: Sheet) -> None:
    """For the kinds of log in which a unit with no row has no exposure."""
    column = reading.sheet.roles["unit"]
    if len(absent := units.cells[column][~name_keys(units.cells[column]).isin(name_keys(reading.whole.cells[column]))]):
        reading.warn(
            "units_not_in_log",
            f"{units.name} lists {plural(len(absent), 'unit')} with no row in the log ({listing(absent[:100])}). In a "
            f"log of {reading.log.kind} such units add no exposure. If they were in service, add their rows.",
        )


def _keys(sheet: Sheet, columns: list[int]) -> pd.Series:
    first, *others = (name_keys(sheet.cells[column]) for column in columns)
    return first + "\n" + others[0] if others else first


def _unit_columns(sheet: Sheet, register: Sheet, header: str | None) -> tuple[int, int]:
    """The log's column and the register's that hold the same names, whatever their headers."""
    listed = {own: name_keys(register.cells[own]) for own in register.cells}
    scores = {}
    for column in [sheet.column(header)] if header and sheet.has_column(header) else sheet.cells.columns:
        names = name_keys(pd.Series(sheet.sample(column).unique(), dtype=TEXT))
        is_unit = bool(header) or UNIT.fits(sheet.headers[column])
        for own, values in listed.items():
            is_alike = fold(sheet.headers[column]) == fold(register.headers[own])
            share = names.isin(values).mean() if len(names) else float(is_unit and UNIT.fits(register.headers[own]))
            if share >= 0.5 or (share > 0 and (is_unit or is_alike)):
                is_label = not names_a_site(sheet.headers[column]) and not names_service_date(register.headers[own])
                scores[column, own] = (is_unit, is_label, values.nunique(), is_alike, share)
    if not scores:
        register.fail(
            f"none of its columns ({listing(register.headers)}) holds the names of the units in {sheet.name}. "
            "Write each unit's name in the same way in both."
        )
    return max(scores, key=scores.__getitem__)


def _key(register: Sheet, shared: Mapping[int, int], unit: int) -> dict[int, int]:
    """The columns that tell the units apart: the name, and the site too where each site has a "Pump 1"."""
    own_unit = shared[unit]
    if (blank := (register.cells[own_unit] == "").to_numpy()).any():
        register.fail(f"{quote(register.headers[own_unit])} must name the unit.", int(np.argmax(blank)))
    for key in ({unit: own_unit}, *({unit: own_unit, column: own} for column, own in shared.items() if column != unit)):
        if _keys(register, list(key.values())).is_unique:
            return key
    position = int(np.argmax(name_keys(register.cells[own_unit]).duplicated().to_numpy()))
    register.fail(
        f"{register.show(own_unit, position)} is listed twice. A register has one row for each unit.", position
    )
