"""What a study knows of each parameter, from its own table and its logs together."""

from dataclasses import astuple, dataclass, field

import numpy as np

from bayesrel.inference import priors
from bayesrel.inference.unknown import FUZZY_SUPPORT, PosteriorNumber, Unknown
from bayesrel.logs.evidence import Evidence, Exposure, Trials, combine
from bayesrel.notes import Note, plural, warning
from bayesrel.study.conflicts import conflicts
from bayesrel.study.tables import ParameterTable
from fuzzyrel import Trapezoid
from fuzzyrel.numbers import FuzzyNumber
from relmodels import InputError, Parameter
from relmodels.errors import located

_FEW_EVENTS = 5


@dataclass
class Input:
    """A parameter is a fixed `value`, an `unknown`, or neither if nothing is known. An unknown is also `fuzzy`."""

    evidence: Evidence | None = None
    value: float | None = None
    unknown: Unknown | None = None
    fuzzy: FuzzyNumber | None = None
    prior_source: str = "stated"
    notes: list[Note] = field(default_factory=list)

    @property
    def is_known(self) -> bool:
        return self.value is not None or self.unknown is not None


def resolve(parameter: Parameter, stated: ParameterTable | None, logged: Evidence | None, *, needed: bool) -> Input:
    """Choose a parameter's prior and fuzzy number, and say what was chosen."""
    name, table = parameter.name, stated or ParameterTable.parse({})
    evidence = combine(logged, table.evidence) if table.evidence else logged
    _check_kinds(parameter, table, evidence)
    informative = evidence if evidence and (evidence.size or evidence.events) else None
    if table.fuzzy:
        with located("fuzzy"):
            parameter.check(np.array(astuple(table.fuzzy)))
    if table.value is not None:
        parameter.check(table.value)
        message = f"{name} is fixed at {table.value:.6g} by the study, so what the logs say of it is not used."
        notes = [warning("evidence_unused", message)] if logged else []
        return Input(logged, table.value, fuzzy=table.fuzzy, notes=notes + conflicts(name, table, None))
    if table.fuzzy and table.fuzzy.a == table.fuzzy.d and not (table.prior or informative):
        return Input(evidence, table.fuzzy.a, fuzzy=table.fuzzy)

    prior, source = _choose_prior(parameter, table, informative)
    if prior is None:
        return Input(evidence)
    try:
        unknown = Unknown(name, prior, informative, prior.posterior(informative))
    except InputError as error:
        if needed:
            raise InputError(f"it cannot be estimated: {error} Give it a value or a proper prior.") from None
        return Input(evidence, notes=[Note("not_estimated", f"{name} is not estimated: {error}")])
    resolved = Input(evidence, None, unknown, table.fuzzy or PosteriorNumber(unknown.posterior), source)
    resolved.notes = conflicts(name, table, informative) + _notes(resolved, unknown)
    return resolved


def _check_kinds(parameter: Parameter, table: ParameterTable, evidence: Evidence | None) -> None:
    """The model, the evidence and the prior must agree on whether this is a rate or a probability."""
    claims = (
        {f"the model has it as a {parameter.kind}": parameter.kind} if parameter.kind in ("rate", "probability") else {}
    )
    if isinstance(evidence, Exposure):
        claims["events in an exposure are evidence about a rate"] = "rate"
    elif evidence:
        claims["events in trials are evidence about a probability"] = "probability"
    if isinstance(table.prior, priors.Prior):
        claims[f"a {table.prior.dist} prior is for a {table.prior.about}"] = str(table.prior.about)  # type: ignore[assignment]
    first = next(iter(claims), "")
    for claim, kind in claims.items():
        if kind != claims[first]:
            raise InputError(f"{first}, but {claim}.")


def _choose_prior(
    parameter: Parameter, table: ParameterTable, evidence: Evidence | None
) -> tuple[priors.Prior | None, str]:
    if isinstance(table.prior, priors.Prior):
        return table.prior, "stated"
    if evidence:
        return priors.jeffreys(evidence), "jeffreys"
    if table.prior == "jeffreys":
        return priors.jeffreys(Trials(0, 0) if parameter.kind == "probability" else Exposure(0, 0)), "jeffreys"
    if table.fuzzy:
        return priors.Trapezoidal(*map(float, astuple(table.fuzzy))), "trapezoid"
    return None, ""


def _notes(resolved: Input, unknown: Unknown) -> list[Note]:
    name, evidence, notes = unknown.name, unknown.evidence, []
    if evidence is None:
        if resolved.prior_source == "trapezoid":
            message = f"{name} has a trapezoid but no prior or data, so the trapezoid, scaled to area 1, is its prior."
            notes.append(Note("prior_from_trapezoid", message))
        else:
            notes.append(Note("no_evidence", f"{name} has no data, so its posterior is its prior."))
    elif evidence.events == 0:
        message = (
            f"{name} has no events, so the data only bound it from above: its estimate depends on the prior, "
            "and it has no asymptotic interval."
        )
        notes.append(warning("zero_events", message))
    elif isinstance(evidence, Trials) and evidence.events == evidence.trials:
        message = (
            f"{name} has an event in every trial, so the data only bound it from below: it has no asymptotic interval."
        )
        notes.append(warning("all_events", message))
    elif evidence.events < _FEW_EVENTS:
        events = "one event" if evidence.events == 1 else plural(evidence.events, "event")
        message = f"{name} rests on {events}, so the prior matters and the asymptotic intervals are rough."
        notes.append(warning("few_events", message))
    if unknown.posterior.exceeds_floats((1 - FUZZY_SUPPORT) / 2):
        message = (
            f"the posterior of {name} is so diffuse that it runs past the range of numbers (1e-300 to 1e300), so "
            "figures near those ends are only bounds. Use a less vague prior, or Jeffreys'."
        )
        notes.append(warning("too_diffuse", message))
    if not isinstance(resolved.fuzzy, Trapezoid):
        message = (
            f"{name} has no trapezoid, so its fuzzy cut at level alpha is its posterior's equal-tailed "
            f"1 - alpha interval. Its support stops at the {FUZZY_SUPPORT:.1%} interval."
        )
        notes.append(Note("fuzzy_from_posterior", message))
    return notes
