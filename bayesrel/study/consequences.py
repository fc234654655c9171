"""What a failed check means for a study's measures, and what can be done about it."""

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

from bayesrel.checks.check import Check
from bayesrel.logs.evidence import Times
from bayesrel.notes import Note
from relmodels.distributions import FAMILIES
from relmodels.measures import split_measure_key

if TYPE_CHECKING:
    from bayesrel.study.study import Study

_MOST_NAMED = 6


def explain(checks: Sequence[Check], study: "Study", settled: Collection[str]) -> Iterator[Note]:
    """A note for each failed check. Each check's `affects` is set to the measures that need its parameters.

    The data alone give the `settled` measures an interval, which they can though they leave the parameters loose.
    """
    for check in checks:
        pools = [
            p.name for p in study._knowledge.posterior.pools if {*p.hyperparameters.values()} & {*check.parameters}
        ]
        names = {*check.parameters, *pools}
        affected = [key for key in study._measures if names.intersection(study.system.required_parameters(key))]
        if not check.details.get("settled_by_data", True):
            affected = [key for key in affected if key not in settled]
        check.details["affects"] = affected
        if check.failed:
            note = _note(check, affected, study, is_hyper=bool(pools))
            check.details["message"] = note.message
            yield note


def _join(names: Sequence[str]) -> str:
    shown = [*names[:_MOST_NAMED], *([f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _note(check: Check, affected: list[str], study: "Study", *, is_hyper: bool) -> Note:
    about, robust = _join(check.parameters), study._table.robust
    chance = f" ({check.chance})" if check.chance else ""
    where = f"{check.log}: " if check.log else ""
    measures, serious = _join(affected or check.parameters), True
    widen = "robust = true has widened them for that" if robust else "set robust = true to widen them"
    match check.code:
        case "trend":
            side = "hopeful" if (check.details["direction"] == "rising") == ("repair" not in about) else "gloomy"
            text = (
                f"{check.finding}{chance}, though the model takes {about} not to change. So the figures for {measures} "
                f"are averages over the log, and may be too {side} for the time to come. Use a recent `window`"
                + (
                    ", or if units wear out, fit a Weibull lifetime with the model general_unit."
                    if check.picture["rate"]
                    else "."
                )
            )
        case "overdispersed":
            serious = not robust
            pool = ', or pooling = "partial" to give each its own' * (
                check.log is not None and len(check.parameters) == 1
            )
            text = (
                f"for {about}, {check.finding}{chance}. The figures for {measures} stand as averages over them, but "
                f"hold for none alone, and one shared value gives intervals that are too narrow: "
                f"{widen}{pool * (not robust)}."
            )
        case "not_exponential":
            text, serious = _not_exponential(check, affected, study, widen)
            text = f"the {check.subject} {check.finding}{chance}. {text}"
        case "better_family":
            best = check.details["best"]
            text = (
                f"the {check.subject} {check.finding}. That bears on {measures}, most of all beyond the times seen. "
                f'Try dist = "{best}".'
            )
        case "prior_conflict":
            text = (
                f"{about}: {check.finding}{chance}. The figures for {measures} are a compromise that neither supports. "
                "Check that they are in the same unit and about the same thing, or widen the prior."
            )
        case _:
            serious = not is_hyper
            text = f"{about}: {check.finding}. " + (f"So may {measures}. " if affected else "")
            text += "Try another prior to see how much it matters."
    return Note(check.code, where + text, "warning" if serious else "info")


def _not_exponential(check: Check, affected: list[str], study: "Study", widen: str) -> tuple[str, bool]:
    """What it means, and whether anything is left that the study has not allowed for."""
    system, shows_mean = study.system, _shows_the_mean(check.picture["times"])
    by_means = [key for key in affected if shows_mean and system._needs_only_means(split_measure_key(key)[0])]
    by_shape, sentences = [key for key in affected if key not in by_means], []
    if not shows_mean:
        sentences.append("Many are not seen whole, so even their mean depends on the family.")
    elif by_means or not affected:
        stands = f"The value of {_join(by_means)} depends only on their mean, so" if by_means else "Their mean"
        sentences.append(f"{stands} stands, but the intervals depend on their spread: {widen}.")
    if by_shape:
        sentences.append(f"The value of {_join(by_shape)} may itself be wrong.")
    if (by_shape or not shows_mean) and (best := check.details["best"]) != "exponential":
        slot = check.parameters[0].rpartition(".")[0]
        place = f"under [parameters.{slot}]" if slot in system._slots else "in the model general_unit"
        sentences.append(f'To fit the {FAMILIES[best].TITLE}, set dist = "{best}" {place}.')
    return " ".join(sentences), bool(by_shape) or not shows_mean or not study._table.robust


def _shows_the_mean(times: Times) -> bool:
    """Whether time over events is the mean under any family: nearly all spells are whole, or the watch was random."""
    if times.has_intervals or (times.entry > 0).any():
        return False
    return bool(times.running.any()) or float(times.weight[~times.ended].sum()) <= 0.1 * times.events
