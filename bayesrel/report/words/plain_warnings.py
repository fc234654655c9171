"""Warnings as the first screen gives them: what each means for the answer. The page has their full text further on."""

import re
from collections.abc import Sequence

from bayesrel.results.result import Result

_LOG = "Part of a log could be read in more than one way. Have someone who knows it confirm the reading."
_SAMPLING = "The calculation did not settle well, so the last digits and the ends of the ranges are rough."
_GUESS = "There are no data on {}, so the answer rests on judgement there."
_MEANINGS = {
    "zero_events": "No event was seen for {}. So the cautious end of each range is the one to go by.",
    "all_events": "Every trial for {} had the same outcome. So the cautious end of each range is the one to go by.",
    "few_events": "Very few events were seen for {}, so a few more could move the answer a long way.",
    "trend": "The data show {} changing over time, while the model takes no change. The future may differ.",
    "not_exponential": "The times behind {} do not follow the pattern that the model assumes, so figures may be off.",
    "better_family": "Another pattern of times suits the data on {} better than the one assumed.",
    "value_conflict": "The data speak against the value that was fixed for {}.",
    "overdispersed": "Units or groups differ in {} more than the model allows, so the ranges are too narrow.",
    "prior_conflict": "What was assumed beforehand about {} is at odds with the data.",
    "prior_dominated": "What was assumed beforehand about {} counts for more than the data do.",
    "expert_conflict": "The data contradict the expert on {}.",
    "not_identified": "The data cannot tell {} apart, so each one's own figure is loose.",
    "mean_extrapolated": "Much of the average life comes from ages beyond any that were seen.",
    "outage_log_bias": "The log does not show spares or waiting for repair, so the rates from it are too low.",
    "posterior_truncated": "Some values that the data allow are impossible in this model, and were left out.",
    "fleet_size_guessed": "The number of units was guessed from the log. If there are more, each fails less often.",
    "window_guessed": "The period for which the units were observed had to be guessed, so failure rates may be off.",
    "columns_unused": "A log may be misread, such as in which rows are failures. Have someone who knows it check.",
    "planned_counted": "Planned work or tests in a log count as failures, so things may be better than they look.",
    "cancelled_counted": "Cancelled jobs in a log count as failures, so things may be better than they look.",
    "column_assumed": "What a column of a log holds had to be guessed. Have someone who knows the log confirm it.",
    "filter_blank": "Some rows of a log are blank where a filter looks, so they may be wrongly kept or left out.",
    "filter_on_time": "A filter leaves out some failures but keeps the time they fell in, so failures look too rare.",
    "units_not_in_register": "Some units in a log are not in the asset register. A misspelt one is counted twice.",
    "units_not_in_log": "Some units in the asset register are not in the log, so their service is not counted.",
    "unit_names_alike": "Some units have nearly the same name. If they are one unit, it is counted twice.",
    "outside_service": "Some rows of a log date from when their unit was not in service, and were left out.",
    "planned_open": "Some planned stops have no end, so were taken to last for the rest of the period.",
    "placeholder_dates": "Some dates in a log only stand in for a missing date, and were read as blank.",
    "clock_change": "Some times in a log run backwards, as when the clocks change, so events may be out of order.",
    "zero_outages": "Many outages in a log have no length, yet each counts as a failure. There may be fewer failures.",
    "mostly_down": "As a log was read, its units are down most of the time. Its rows may be times in service instead.",
    "pauses": "Time in a state such as idle or standby counts as neither working nor down. Confirm that is right.",
    "recovery_missing": "A log may lack a row for a unit coming back up. If so, the time down is too long.",
    "late_first_row": "Some units first appear late in a log, and count only from then. They may have been down.",
    "readings": "The rows of a log may be repeated readings of the same units. Have someone who knows it confirm that.",
    "censored_left_out": "A filter leaves out units that had not failed (right-censored), so lives look too short.",
    "life_table": "Units that left between two checks were taken to last until the second, so lives may look too long.",
    "running_totals": "A log’s numbers may or may not be running totals. Have someone who knows it confirm which.",
    "calendar_time": "Time is counted by the calendar, though a log seems also to record how much each unit ran.",
    "rows_skipped": "Some rows of a log cannot be right, and were left out.",
    "too_diffuse": "So little is known of {} that some figures have no useful limit.",
    "fuzzy_not_converged": "The range that the expert’s figures allow may be wider than shown.",
    "approximation_rough": "Some figures come from an approximation that is near its limits here.",
    "optimum_on_bound": "The best choice is at the edge of those allowed. Going further may be better still.",
    "constraint_at_risk": "The recommended choice leaves a real chance of missing a requirement.",
    "search_not_exhaustive": "Not every choice could be tried, so a better one may exist.",
    "chance_unresolved": "The calculation was too short to confirm so small a risk. The true one may be higher.",
    "designs_left_out": "Some choices could not be worked out, so this is the best of the rest.",
    "decided_by_median": "The data are too few to give an average outcome, so the choice goes by the middle one.",
    **dict.fromkeys(["no_evidence", "prior_from_trapezoid"], _GUESS),
    **dict.fromkeys(["high_r_hat", "low_ess", "divergences", "few_draws", "monte_carlo_error"], _SAMPLING),
    **dict.fromkeys(["dates_assumed", "decimal_assumed", "observed_assumed", "censored_column"], _LOG),
}
# These are about figures that the first screen does not give, or it says so in its own words.
_FURTHER_ON = ("yager_rests_on_cutoff", "fuzzy_ignores_ties", "nothing_feasible")


def in_words(name: str) -> str:
    """``lifetime.shape`` is "lifetime shape", and ``failure_rate[0]`` is "failure rate 1"."""
    numbered = re.sub(r"\[(\d+)\]", lambda match: f" {int(match[1]) + 1}", name)
    numbered = re.sub(
        r"\bn_([a-z]+)", lambda match: f"number of {match[1]}{' units' * (match[1][-1] != 's')}", numbered
    )
    return re.sub(r"\bprob\b", "probability", re.sub(r"[_.]", " ", numbered))


def plain_warnings(result: Result) -> list[str]:
    """One sentence for all of a kind. A kind that has none here keeps its own message."""
    about: dict[str, list[str]] = {}
    checked = {check.details.get("message"): check.parameters for check in result.record.checks}
    for note in (note for note in result.notes if note.level == "warning" and note.code not in _FURTHER_ON):
        if note.code not in _MEANINGS:
            about.setdefault(note.message, [])
            continue
        named = checked.get(note.message) or [
            name for name in result.record.parameters if _is_named(name, note.message)
        ]
        about.setdefault(_MEANINGS[note.code], []).extend(named)
    return [text.format(_listed(names)) if text in _MEANINGS.values() else text for text, names in about.items()]


def _is_named(name: str, message: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}(?![\w\[]|\.\w)", message))


def _listed(names: Sequence[str]) -> str:
    words = [in_words(name) for name in dict.fromkeys(names)]
    return "the " + " and ".join(filter(None, [", ".join(words[:-1]), words[-1]])) if words else "some of the inputs"
