"""What a study knows of each parameter, from its own table and its logs together."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference import priors
from bayesrel.inference.default_priors import Guess
from bayesrel.inference.expert_prior import ExpertPrior
from bayesrel.inference.joint import Derived, Member
from bayesrel.inference.pooling import Pool
from bayesrel.inference.unknown import FUZZY_SUPPORT, Unknown
from bayesrel.logs.evidence import Evidence, Exposure, Trials, combine
from bayesrel.study.build.expert_range import conflicts
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.wording import plural
from fuzzyrel.numbers import Polygon
from relmodels import InputError, Parameter, errors
from relmodels.errors import located, quote

_FEW_EVENTS = 5


@dataclass
class Logged:
    """What the logs say of a parameter: the `total` of their counts, and those as `counted` after any `discount`.

    A `joint` one is also in a likelihood that is more than a count. That has `facts` to report, and may tell what kind
    of `quantity` it is, and so give a `guess`.
    """

    total: Evidence | None = None
    counted: Evidence | None = None
    discount: float = 1.0
    joint: bool = False
    is_timed: bool = False
    facts: dict[str, float] = field(default_factory=dict)
    quantity: str | None = None
    guess: Guess | None = None


@dataclass
class Input:
    """A parameter is a fixed `value`, an `unknown`, a `member` of a joint posterior, a `pool`'s, or none of them.

    Or it is `derived` from members of a joint posterior, and then has a `derived_prior` if it has one of its own.
    """

    parameter: Parameter
    evidence: Evidence | None
    facts: dict[str, float] | None
    unit: str
    expert: Polygon | None
    discount: float
    value: float | None = None
    unknown: Unknown | None = None
    member: Member | None = None
    pool: Pool | None = None
    derived: Derived | None = None
    derived_prior: priors.Prior | None = None
    prior_source: str = "stated"
    notes: list[Diagnostic] = field(default_factory=list)

    @property
    def is_known(self) -> bool:
        return any(each is not None for each in (self.value, self.unknown, self.member, self.pool, self.derived))

    @property
    def has_only_expert(self) -> bool:
        """Whether its draws come from its fuzzy number and nothing else."""
        evidence = self.unknown and self.unknown.evidence
        return self.prior_source == "trapezoid" and not (evidence or self.member)

    @property
    def prior_figures(self) -> dict[str, Any]:
        if self.pool:
            return {"dist": "beta" if self.pool.of_trials else "gamma", **self.pool.hyperparameters, "source": "pooled"}
        if self.derived:
            own = self.derived_prior
            return own.to_dict() | {"source": "default"} if own else {"dist": "derived", "source": "derived"}
        inferred = self.unknown or self.member
        assert inferred is not None
        return inferred.prior.to_dict() | {"source": self.prior_source}


def kept_fuzzy(choice: bool | list[str] | None, inputs: Mapping[str, Input]) -> list[str]:
    """Those that the study names; or by default those with a fuzzy number but neither data nor a prior."""
    if isinstance(choice, list):
        with located("hybrid"):
            for name in choice:
                if name not in inputs:
                    raise InputError(errors.unknown("parameter", name, inputs))
                if not inputs[name].expert:
                    raise InputError(f"{quote(name)} has no `fuzzy` number to keep.")
        return choice
    found = [name for name, each in inputs.items() if each.expert and (each.has_only_expert or each.value is not None)]
    if choice and not found:
        raise InputError("hybrid: every fuzzy parameter has data or a prior too. List those that are to stay fuzzy.")
    return [] if choice is False else found


def resolve(parameter: Parameter, table: ParameterTable, logged: Logged, *, needed: bool) -> Input:
    """Choose a parameter's prior, and say what was chosen."""
    name = parameter.name
    total, evidence = (
        combine(each, table.evidence) if table.evidence else each for each in (logged.total, logged.counted)
    )
    unit = _unit(parameter, table, evidence, logged)
    facts = {key: value for key, value in logged.facts.items() if not (total and key == "exposure")}
    facts |= (
        {
            key: value + facts.get(key, 0)
            for key, value in asdict(total).items()
            if key == "events" or not logged.is_timed
        }
        if total
        else {}
    )
    known = Input(parameter, total, facts or None, unit, table.fuzzy, logged.discount)
    informative = evidence if evidence and (evidence.size or evidence.events) else None
    if table.fuzzy:
        with located("fuzzy"):
            parameter.check(np.array(table.fuzzy.cut(0)))
    if isinstance(table.prior, ExpertPrior):
        with located("prior"):
            parameter.check(np.array(table.prior.range))
    if table.value is not None:
        parameter.check(table.value)
        message = f"{name} is fixed at {table.value:.6g} by the study, so what the logs say of it is not used."
        notes = [warning("evidence_unused", message)] if facts and not logged.joint else []
        notes += conflicts(name, table.fuzzy, "its value", (table.value, table.value))
        return replace(known, value=table.value, notes=notes)
    if logged.joint:
        return _as_member(known, table, informative, logged)
    if table.fuzzy and not np.ptp(table.fuzzy.cut(0)) and not (table.prior or informative):
        return replace(known, value=table.fuzzy.yager())

    prior, source = _choose_prior(parameter, table, informative)
    if prior is None:
        return known
    try:
        unknown = Unknown(name, prior, informative, prior.posterior(informative))
    except InputError as error:
        if needed:
            raise InputError(f"it cannot be estimated: {error} Give it a value or a proper prior.") from None
        return replace(known, notes=[info("not_estimated", f"{name} is not estimated: {error}")])
    notes = _on_counts(name, total if informative else None, source) + _on_range(unknown)
    notes += _on_expert_prior(name, prior) if informative else []
    return replace(known, unknown=unknown, prior_source=source, notes=notes)


def _as_member(known: Input, table: ParameterTable, evidence: Evidence | None, logged: Logged) -> Input:
    """Jeffreys' prior for a rate is improper, so it is taken only where counted exposure keeps the posterior proper."""
    name, guess, has_counts = known.parameter.name, logged.guess, bool(evidence and evidence.size)
    prior, source = _choose_prior(known.parameter, table, evidence) if table.prior or has_counts else (None, "")
    if table.prior == "jeffreys" and logged.quantity == "probability":
        prior = priors.jeffreys(Trials(0, 0))
    if prior is None:
        if guess is None:
            raise InputError(
                "the model does not show what kind of number it is. Give it a prior, a value, or a `kind` in the model."
            )
        prior, source = guess.prior, "default"
    elif not (prior.is_proper or has_counts):
        raise InputError(
            "its prior is improper, and with this log its posterior may be too. Leave the prior out, "
            "or give a proper one."
        )
    usable = guess and prior.range.low < guess.start < prior.range.high
    start = guess.start if guess and usable else float(prior.posterior(evidence).quantile(0.5))
    notes = _on_expert_prior(name, prior)
    if logged.is_timed:
        seen = Exposure(int((known.facts or {})["events"]), 1.0)
        slot, _, key = name.rpartition(".")
        mode = key[key.index("[") :] if "[mode=" in key else ""
        notes += _on_counts(f"{slot}{mode}" or name, seen, source)
    wide = (guess.prior if guess else _wide_around(known, prior)) if isinstance(prior, ExpertPrior) else None
    return replace(known, member=Member(name, prior, evidence, start, wide), prior_source=source, notes=notes)


def _wide_around(known: Input, prior: ExpertPrior) -> priors.Prior:
    (low, high), middle = prior.range, prior.number.centroid()
    if known.unit == "probability":
        return priors.Beta(1, 1)
    return priors.Normal(middle, 100 * (high - low)) if low < 0 else priors.Lognormal(math.log(middle), 5)


def _on_expert_prior(name: str, prior: priors.Prior) -> list[Diagnostic]:
    if not isinstance(prior, ExpertPrior):
        return []
    message = (
        f"{name} has a trapezoid, scaled to area 1, as the prior for its data. So whatever they show, its posterior "
        f"stays from {prior.range.low:.4g} to {prior.range.high:.4g}."
    )
    return [info("prior_from_trapezoid", message, parameters=[name])]


def _unit(parameter: Parameter, table: ParameterTable, evidence: Evidence | None, logged: Logged) -> str:
    """Whether it is a rate or a probability, on which the model, the evidence and the prior must agree."""
    claims: dict[str, str] = {}
    if parameter.kind in ("rate", "probability"):
        claims[f"the model has it as a {parameter.kind}"] = parameter.kind
    if isinstance(evidence, Exposure) or (logged.is_timed and logged.quantity):
        claims["events in an exposure are evidence about a rate"] = "rate"
    elif evidence:
        claims["events in trials are evidence about a probability"] = "probability"
    if isinstance(table.prior, priors.Prior) and table.prior.about:
        claims[f"a {table.prior.dist} prior is for a {table.prior.about}"] = str(table.prior.about)
        if table.prior.range.low < parameter.bounds[0]:
            raise InputError(
                f"a {table.prior.dist} prior allows negative values. Use a lognormal or a gamma prior, "
                f"or a beta for a probability."
            )
    first = next(iter(claims), "")
    for claim, kind in claims.items():
        if kind != claims[first]:
            raise InputError(f"{first}, but {claim}.")
    if logged.quantity == "probability" and claims.get(first) == "rate":
        raise InputError(f"a rate of the model goes negative if it is above 1, but {first}.")
    unit = logged.quantity if logged.quantity and claims.get(first) != "probability" else claims.get(first)
    return unit if unit in ("rate", "probability", "time") else "other"


def _choose_prior(
    parameter: Parameter, table: ParameterTable, evidence: Evidence | None
) -> tuple[priors.Prior | None, str]:
    if isinstance(table.prior, priors.Prior):
        return table.prior, "stated"
    if table.prior == "trapezoid" and table.fuzzy:
        return ExpertPrior(table.fuzzy), "trapezoid"
    if evidence:
        return priors.jeffreys(evidence), "jeffreys"
    if table.prior == "jeffreys":
        return priors.jeffreys(Trials(0, 0) if parameter.kind == "probability" else Exposure(0, 0)), "jeffreys"
    if table.fuzzy:
        return ExpertPrior(table.fuzzy), "trapezoid"
    return None, ""


def _on_counts(name: str, evidence: Evidence | None, prior_source: str) -> list[Diagnostic]:
    notes = []
    if evidence is None:
        if prior_source == "trapezoid":
            message = f"{name} has a trapezoid but no prior or data, so the trapezoid, scaled to area 1, is its prior."
            notes.append(info("prior_from_trapezoid", message, parameters=[name]))
        else:
            notes.append(info("no_evidence", f"{name} has no data, so its posterior is its prior.", parameters=[name]))
    elif evidence.events == 0:
        message = (
            f"{name} has no events, so the data only bound it from above: its estimate depends on the prior, "
            "and it has no asymptotic interval."
        )
        notes.append(warning("zero_events", message, parameters=[name]))
    elif isinstance(evidence, Trials) and evidence.events == evidence.trials:
        message = (
            f"{name} has an event in every trial, so the data only bound it from below: it has no asymptotic interval."
        )
        notes.append(warning("all_events", message, parameters=[name]))
    elif evidence.events < _FEW_EVENTS:
        events = "one event" if evidence.events == 1 else plural(evidence.events, "event")
        message = f"{name} rests on {events}, so the prior matters and the asymptotic intervals are rough."
        notes.append(warning("few_events", message, parameters=[name]))
    return notes


def _on_range(unknown: Unknown) -> list[Diagnostic]:
    name, notes = unknown.name, []
    if unknown.posterior.exceeds_floats((1 - FUZZY_SUPPORT) / 2):
        message = (
            f"the posterior of {name} is so diffuse that it runs past the range of numbers (1e-300 to 1e300), so "
            "figures near those ends are only bounds. Use a less vague prior, or Jeffreys'."
        )
        notes.append(warning("too_diffuse", message, parameters=[name]))
    return notes
