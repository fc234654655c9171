"""The column that says whether a unit is up, down or paused."""

import numpy as np

from bayesrel.logs import vocabulary
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes
from bayesrel.logs.headers import stem
from bayesrel.logs.kinds.windows import Rows
from bayesrel.logs.values import flags, labels
from relmodels.errors import listing, quote

UP, DOWN, PAUSED, UNKNOWN = 0, 1, 2, -1
NAMES = ("up", "down", "paused")


def of_periods(rows: Rows, up: list[str] | None, down: list[str] | None) -> Codes:
    """The state throughout each row's period."""
    usual = dict.fromkeys(vocabulary.OUT_WORDS, DOWN) | dict.fromkeys(vocabulary.OPERATING_WORDS, UP)
    usual |= flag_states(rows.reading.header("state"))
    return _checked(rows, "state", _states(rows, "state", usual, up, down))


def flag_states(header: str) -> dict[str, int]:
    """What yes and no mean under a header that itself names a state, such as "Running"."""
    name = stem(header).removeprefix("is ")
    if name not in (*vocabulary.OPERATING_WORDS, *vocabulary.OUT_WORDS):
        return {}
    return {flag: UP if yes == (name in vocabulary.OPERATING_WORDS) else DOWN for flag, yes in flags.YES_OR_NO.items()}


def of_events(rows: Rows, up: list[str] | None, down: list[str] | None) -> Codes:
    """The state that each row's unit enters. Words that are stated for up or down replace the usual ones."""
    usual = dict.fromkeys(() if down else vocabulary.DOWN_WORDS, DOWN)
    usual |= dict.fromkeys(() if up else vocabulary.UP_WORDS, UP)
    states, sheet = _states(rows, "event", usual, up, down), rows.reading.sheet
    text = sheet.cells[rows.reading.columns["event"]]
    seen = {key: sorted(text[states == state].unique()) for key, state in (("down", DOWN), ("up", UP))}
    rows.reading.facts |= {"down": seen["down"], "up": seen["up"]}
    for key, events in seen.items():
        if not events and np.isnan(rows.own(states)).any():
            sheet.fail(
                f"no event is known to mean {key}. The events are {listing(text.unique()[:100])}. Name it: "
                f'{key} = "...". If no row tells of a restoration, set {setting("kind", "recurrences")}.'
            )
    return _checked(rows, "event", states)


def _states(rows: Rows, role: str, usual: dict[str, int], up: list[str] | None, down: list[str] | None) -> Array:
    reading = rows.reading
    ups, downs = ([labels.word(each) for each in stated or ()] for stated in (up, down))
    if both := set(downs) & set(ups):
        reading.sheet.fail(f"{listing(sorted(both))} is in both `down` and `up`.", keys=["down", "up"])
    idle = [each for each in vocabulary.IDLE_WORDS if each not in (*ups, *downs)]
    meaning = dict.fromkeys((*vocabulary.PAUSE_WORDS, *idle), PAUSED) | usual
    text = reading.sheet.cells[reading.columns[role]]
    states = labels.meanings(text, meaning | dict.fromkeys(downs, DOWN) | dict.fromkeys(ups, UP))
    if (paused := (states == PAUSED) & rows.is_used).any():
        names = sorted(text[paused].unique())
        message = f"{listing(names)} was read as neither operation nor repair, so that time is left out."
        if doubtful := [name for name in names if labels.word(name) in idle]:
            fix = setting("planned", {reading.header(role): doubtful})
            reading.warn("pauses", f"{message} To confirm it, set {fix}; or else list it in `up` or `down`.")
        else:
            reading.inform("pauses", message)
    return states


def _checked(rows: Rows, role: str, states: Array) -> Codes:
    reading = rows.reading
    unknown = np.isnan(states)

    def cause(i: int) -> str:
        header, value = reading.header(role), reading.sheet.cells[reading.columns[role]].iloc[i]
        problem = "is neither going down nor coming up" if role == "event" else "is not known to mean up or down"
        advice = "Add it to `down` or `up`, or leave such rows out with `where`."
        if value:
            # Words that are stated replace the usual ones, so those in use must be stated with it.
            text = reading.sheet.cells[reading.columns[role]]
            known = {key: text[states == state].unique()[:12].tolist() for key, state in (("up", UP), ("down", DOWN))}
            choices = [
                f"{key}, set {setting(key, [*known[key], value])}"
                for key in sorted(known, key=lambda k: bool(known[k]))
            ]
            choices.append(f"neither operation nor repair, set {setting('planned', {header: value})}")
            advice += f" If {quote(value)} means {'; if '.join(choices)}."
        return f"{reading.show(role, i)} {problem}. {advice}"

    reading.sheet.refuse(unknown & rows.is_used, cause, keys=["down", "up", "where"])
    if role == "event":  # a planned row that is neither down nor up starts a pause
        states = np.where(unknown & rows.is_planned, PAUSED, states)
    return np.nan_to_num(states, nan=UNKNOWN).astype(int)
