"""Logs whose rows are a unit's state: at each change, or only at inspections (panel data)."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from bayesrel.logs.arrays import Array
from bayesrel.logs.conditions import texts
from bayesrel.logs.kinds.timed import TimedLog, note_outside
from bayesrel.logs.order import by_unit, by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.synonyms import TIME, UNIT_OR_ID
from bayesrel.logs.values.labels import Labels, names, word
from bayesrel.spreadsheets import inert_label
from relmodels.errors import InputError, located, unknown
from relmodels.schema import one_of

if TYPE_CHECKING:
    from bayesrel.logs.kinds.gaps import Gaps
    from relmodels import MarkovChain, System

_LIKE_PANEL_DATA = 0.2  # the share of rows, other than each unit's last, that repeat the state before


class StatesLog(TimedLog):
    ROLES: ClassVar = {
        "unit": UNIT_OR_ID,
        "time": TIME,
        "state": Role(
            ("state",), "status|condition|grade|stage|rating|(?:new|to|system|health|condition) state|zustand"
        ),
        "group": Role(),
    }
    REQUIRED = ("time", "state")

    observed: Annotated[str, one_of("way to be observed", "continuous", "visits")] | None = None
    exact: Annotated[list[str], BeforeValidator(lambda states: texts(states) if states != [] else [])] = Field(
        default_factory=list
    )
    repeated: Annotated[str, one_of("meaning", "still", "entered")] | None = None
    labels: dict[str, str | int] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _exact_needs_panel_data(self) -> Self:
        if self.exact and self.observed == "continuous":
            raise InputError(
                '`exact` goes with observed = "visits": in a continuous log every time is exact.',
                keys=["exact", "observed"],
            )
        return self

    def targets(self, system: "System | None") -> list[str]:
        return []  # what it feeds depends on the states that were seen

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return False

    def _may_hide_units(self, reading: Reading) -> bool:
        """Several units under an unknown header would not be in order of time, or would share times."""
        return bool(reading.spare_headers) and any(
            reading.sheet.sample(reading.sheet.headers.index(h)).nunique() > 1 for h in reading.spare_headers
        )

    def extract(self, reading: Reading) -> None:
        # These load PyTensor, which the other kinds of log do not need.
        from bayesrel.logs.kinds.panel_data import from_panel_data
        from bayesrel.logs.kinds.paths import from_path
        from relmodels.markov import as_chain

        sheet = reading.sheet
        assert reading.system is not None
        with located(sheet.name):
            chain = as_chain(reading.system)
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        line, units, states = self.timeline(reading, ["time"]), self.units(reading), self._states(reading, chain)
        time = line.times["time"]
        reading.records |= {"time": time, "state": pd.Categorical.from_codes(states, list(chain.states))}
        order = in_order(units.codes, time)
        observed = self._observed(reading, units.codes[order], states[order])
        gaps = _gaps(order, units.codes, time, states, line.window, continuous=observed == "continuous")
        used = np.zeros(len(sheet), dtype=bool)
        used[gaps.rows], used[gaps.first_rows] = True, True
        opens, closes = line.window or (-np.inf, np.inf)
        note_outside(reading, ~used & ((time < opens) | (time > closes)))
        reading.facts |= {"observed": observed, "units": len(units.names)}
        if not (gaps.end > gaps.start).any():
            sheet.fail("no unit has rows at two different times, so it shows nothing of the rates.")
        if observed == "continuous":
            from_path(reading, chain, gaps, units)
        else:
            with located(f"{sheet.name}: exact"):
                exact = frozenset(self._number(label, chain) for label in self.exact)
            from_panel_data(reading, chain, gaps, exact, self.repeated)
        reading.facts["rows"]["used"] -= int(sheet.cells.index.isin(list(reading.skipped)).sum())

    def sequence(self, chosen: Reading) -> tuple[NDArray[np.int64], Labels]:
        """The units and the states as the log spells them, in order, for when there is no model yet."""

        def ordered(reading: Reading) -> tuple[NDArray[np.int64], Labels]:
            time, units, states = (
                self.timeline(reading, ["time"]).times["time"],
                self.units(reading),
                names(reading, "state"),
            )
            order = in_order(units.codes, time)
            return units.codes[order], Labels(states.codes[order], states.names)

        return self.skipping(chosen, ordered)

    def _number(self, label: str, chain: "MarkovChain") -> int:
        """The place among the chain's states of a label in the log, which may differ in case and spacing."""
        renamed = {word(key): str(value) for key, value in self.labels.items()}
        name = renamed.get(word(label), label)
        escaped = {inert_label(state): state for state in chain.states}  # as `bayesrel simulate` writes them
        name = name if name in chain.states else escaped.get(name, name)
        for same in (str, lambda text: " ".join(text.casefold().split()), word):
            if len(found := [i for i, state in enumerate(chain.states) if same(state) == same(name)]) == 1:
                return found[0]
        raise InputError(unknown("state", name, chain.states))

    def _states(self, reading: Reading, chain: "MarkovChain") -> NDArray[np.int64]:
        codes, spellings = pd.factorize(reading.sheet.cells[reading.columns["state"]])
        exactly, problems = {state: i for i, state in enumerate(chain.states)}, {}
        numbers = np.full(len(spellings), -1)
        for code, label in enumerate(spellings.tolist()):
            try:
                numbers[code] = exactly[label] if label in exactly and not self.labels else self._number(label, chain)
            except InputError as error:
                problems[code] = (
                    f'{error} If the log has other names, give them: labels = {{ "in the log" = "in the model" }}.'
                )
                if len(problems) > 100:
                    reading.sheet.fail(
                        f"its state column is not the model's: {problems[min(problems)]}", keys=["labels"]
                    )
        reading.sheet.refuse(numbers[codes] < 0, lambda i: problems[codes[i]], keys=["labels"])
        return cast("NDArray[np.int64]", numbers[codes])

    def _observed(self, reading: Reading, units: NDArray[np.int64], states: NDArray[np.int64]) -> str:
        repeats = looks_like_panel_data(units, states)
        if self.observed is None and not self.exact:
            observed, shown = ("visits", "often repeat") if repeats else ("continuous", "seldom repeat")
            reading.warn(
                "observed_assumed",
                f'its rows {shown} a state, so it was read with observed = "{observed}". Say so, or the other: '
                '"continuous" if every change has a row at its own time, and "visits" if states were only seen '
                "at times.",
            )
            return observed
        if self.observed == "continuous" and repeats:
            reading.warn(
                "observed_assumed",
                "its rows often repeat a state, as at inspections. If changes between rows went unseen, "
                'set observed = "visits".',
            )
        return self.observed or "visits"


def in_order(units: NDArray[np.int64], time: Array) -> NDArray[np.int64]:
    """Rows by unit and time. Ties keep the file's order, or its reverse where it lists the latest first."""
    order = by_unit(units)
    steps = np.diff(time[order])[np.diff(units[order]) == 0]
    backwards = (steps <= 0).all() and steps.any()
    return by_unit_and_time(units, time, np.arange(len(time)) * (-1 if backwards else 1))


def looks_like_panel_data(units: NDArray[np.int64], states: NDArray[np.int64]) -> bool:
    """For rows in order. A unit's last may only end its observation, so counts only if most units have two."""
    follows = units[1:] == units[:-1]
    inner = follows & np.append(follows[1:], False)[: len(follows)]
    counted = inner if inner.sum() >= 0.2 * follows.sum() else follows
    return bool(counted.any() and (states[1:] == states[:-1])[counted].mean() > _LIKE_PANEL_DATA)


def _gaps(
    order: NDArray[np.int64],
    units: NDArray[np.int64],
    time: Array,
    states: NDArray[np.int64],
    window: tuple[float, float] | None,
    *,
    continuous: bool,
) -> "Gaps":
    """From each row to its unit's next. A continuous log's are cut at the window, and the last runs to its end."""
    from bayesrel.logs.kinds.gaps import Gaps

    follows = np.append(units[order][1:] == units[order][:-1], False)
    first, second = order, np.where(follows, np.roll(order, -1), order)
    opens, closes = window or (-np.inf, np.inf)
    start, end, after = time[first], time[second], states[second]
    if continuous and window:
        end = np.where(follows, end, np.inf)
        kept = (start <= closes) & ((end > opens) | (start == opens))
        start, end, after = (
            np.maximum(start, opens),
            np.minimum(end, closes),
            np.where(end > closes, states[first], after),
        )
        second = np.where(time[second] > closes, first, second)
    else:
        kept = follows & (start >= opens) & (end <= closes)
    return Gaps(*(each[kept] for each in (units[first], start, end, states[first], after, first, second)))
