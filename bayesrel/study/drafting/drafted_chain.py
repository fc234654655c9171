"""The model for a log of states where none is given: a chain with a rate for each change that the log shows."""

import re

import numpy as np

from bayesrel.logs.conditions import texts
from bayesrel.logs.kinds.states import StatesLog
from bayesrel.logs.log import Source
from bayesrel.logs.recognise import bare_log
from bayesrel.logs.values.labels import word
from bayesrel.logs.vocabulary import DOWN_WORDS, UP_WORDS
from bayesrel.study.drafting.drafted_log import Draft
from bayesrel.time_units import TimeUnit
from relmodels.errors import InputError, listing, unknown

_MOST_STATES = 12


def draft_states(draft: Draft, source: Source, *, has_model: bool) -> None:
    stated = draft.log.pop("down", None)
    if has_model:
        if stated is not None:
            raise InputError(
                "`down` is for a log of states with no model. This model says itself which are down.", keys=["down"]
            )
        return
    log = bare_log("states", source, draft.log)
    assert isinstance(log, StatesLog)
    unit = TimeUnit.parse(draft.content["time_unit"]) if "time_unit" in draft.content else TimeUnit()
    units, (states, names) = log.sequence(log.select(*log.columns_of(source.file), unit, None))
    words, n = [word(name) for name in names], len(names)
    if not 1 < n <= _MOST_STATES:
        source.file.fail(
            f"it has {n:,} different states ({listing(names)}). With no `model`, it needs 2 to {_MOST_STATES}.",
            keys=["model"],
        )
    down = (
        [word(each) for each in texts(stated)] if stated is not None else [each for each in words if each in DOWN_WORDS]
    )
    for each in down:
        if each not in words:
            raise InputError(f"down: {unknown('state', each, names)}")
    if n == 2 and len(down) == 1 and (stated is not None or set(words) & set(UP_WORDS)):
        draft.log["labels"] = {name: "down" if each in down else "up" for name, each in zip(names, words, strict=True)}
        return

    follows = units[1:] == units[:-1]
    made = np.bincount(states[:-1][follows] * n + states[1:][follows], minlength=n * n).reshape(n, n) * (1 - np.eye(n))
    if not made.any():
        source.file.fail("no unit changes its state, so it shows no model. Give a `model`.", keys=["model"])
    final = [each for each, leaving in zip(words, made.sum(axis=1), strict=True) if not leaving]
    down = down or final
    reaches = np.linalg.matrix_power((made > 0) | np.eye(n, dtype=bool), n).sum(axis=1)
    firsts = np.bincount(states[np.append(True, ~follows)], minlength=n)
    initial = max(range(n), key=lambda i: (reaches[i], words[i] not in down, firsts[i]))
    if words[initial] in down:
        source.file.fail(
            f"read as states, it starts down, in {listing([names[initial]])}. Give the `kind`, or a `model`.",
            keys=["kind", "model"],
        )
    parts = [re.sub(r"\W+", "_", each, flags=re.ASCII).strip("_") for each in words]
    parts = parts if all(parts) and len(set(parts)) == n else [f"s{i + 1}" for i in range(n)]
    transitions = {
        f"rate_{parts[a]}_to_{parts[b]}": (names[a], names[b]) for a, b in zip(*np.nonzero(made), strict=True)
    }
    down_states = [name for name, w in zip(names, words, strict=True) if w in down]
    model: dict[str, object] = {"initial": names[initial], "down": down_states}
    model["transitions"] = [{"from": a, "to": b, "rate": rate} for rate, (a, b) in transitions.items()]
    draft.content["model"] = model
    which = f"is down in {listing(down_states)}" if down else "has no down state, so no MTTF"
    draft.assume(
        f"the model has a rate for each of the {len(transitions)} changes seen, starts in "
        f"{listing([names[initial]])} and {which}. "
        "To change that, give the `down` states (--down), or a `model` of your own (--model).",
        doubtful=stated is None,
    )
    if final and not log.exact and log.observed != "continuous":
        draft.assume(
            "if it is panel data, but the time of entering a last state is known exactly, name that in `exact`."
        )
