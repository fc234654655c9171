"""What a study knows of each parameter, from its own table and its logs together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference import priors
from bayesrel.inference.coefficient import Coefficient, Derived
from bayesrel.inference.expert_prior import ExpertPrior, expert_prior
from bayesrel.inference.marginal import Marginal
from bayesrel.inference.posterior_number import FUZZY_SUPPORT
from bayesrel.inference.sampling import SUPPLIED
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.inference.transforms import POSITIVE, PROBABILITY, Transform
from bayesrel.inference.weibayes import PowerGamma
from bayesrel.logs.evidence import Evidence, Exposure, Trials, combine
from bayesrel.study.build.data_summary import DataSummary
from bayesrel.study.build.expert_range import conflicts
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.wording import plural
from fuzzyrel.numbers import Polygon
from relmodels import InputError, Parameter, System, errors
from relmodels.errors import listing, located, misspelt, quote

_FEW_EVENTS = 5


@dataclass(frozen=True)
class Specification:
    """A quantity is a fixed `value`, a `coefficient`, `derived` from coefficients, a new one of `groups`, or unknown.

    A coefficient that `is_joint` is in a likelihood beyond its counts. `evidence` is the counts as they were observed,
    which the `dispersion` factor divides, and `facts` are what a result says of the data.
    """

    parameter: Parameter
    unit: str
    evidence: Evidence | None = None
    facts: Mapping[str, float] | None = None
    expert: Polygon | None = None
    dispersion: float = 1.0
    value: float | None = None
    coefficient: Coefficient | None = None
    is_joint: bool = False
    derived: Derived | None = None
    groups: GroupEffect | None = None
    prior_source: str = "stated"
    notes: Sequence[Diagnostic] = ()

    @property
    def is_known(self) -> bool:
        sources = (self.value, self.coefficient, self.groups, self.derived)
        return self.prior_source == SUPPLIED or any(each is not None for each in sources)

    @property
    def exact_counts(self) -> Evidence | None:
        """Its weighted counts, where they are all its data and have some exposure."""
        counts = self.coefficient.counts if self.coefficient and not self.is_joint else None
        return counts if counts and counts.size else None

    @property
    def has_only_expert(self) -> bool:
        """Whether its draws come from its fuzzy number and nothing else."""
        has_data = self.is_joint or (self.coefficient and self.coefficient.counts)
        return self.prior_source == "trapezoid" and not has_data

    @property
    def range(self) -> Transform:
        """That on whose log or logit scale its confidence interval is found."""
        if self.derived:
            return self.derived.scale
        if self.coefficient and self.is_joint:
            return self.coefficient.whole_range
        return PROBABILITY if self.unit == "probability" else POSITIVE

    @property
    def prior_record(self) -> dict[str, object]:
        if self.groups:
            family = "beta" if self.groups.of_trials else "gamma"
            return {"dist": family, **self.groups.hyperparameters, "source": "pooled"}
        if self.derived:
            own = self.derived.prior
            return {**own.to_dict(), "source": "default"} if own else {"dist": "derived", "source": "derived"}
        if self.prior_source == SUPPLIED:
            return {"dist": SUPPLIED, "source": SUPPLIED}
        assert self.coefficient is not None
        return {**self.coefficient.prior.to_dict(), "source": self.prior_source}


def check_known(
    system: System, specifications: Mapping[str, Specification], needs: Mapping[str, Sequence[str]]
) -> None:
    """`needs` has the parameters that each measure needs."""
    known = {name for name, each in specifications.items() if each.is_known}
    needed = {name for names in needs.values() for name in names}
    if missing := [name for name in system.parameters if name in needed - known]:
        users = [key for key, names in needs.items() if set(names) & set(missing)]
        raise InputError(
            f"nothing is known of {', '.join(map(quote, missing))}, needed for {listing(users)}. "
            "Under [parameters] give each a value, a prior, evidence or a trapezoid, or feed it from a log that "
            "has some exposure. A study never takes a model's default." + misspelt(missing, known)
        )


def kept_fuzzy(choice: bool | list[str] | None, specifications: Mapping[str, Specification]) -> list[str]:
    """Those that the study names; or by default those with a fuzzy number but neither data nor a prior."""
    if isinstance(choice, list):
        with located("hybrid"):
            for name in choice:
                if name not in specifications:
                    raise InputError(errors.unknown("parameter", name, specifications))
                if not specifications[name].expert:
                    raise InputError(f"{quote(name)} has no `fuzzy` number to keep.")
        return choice
    found = [
        name
        for name, each in specifications.items()
        if each.expert and (each.has_only_expert or each.value is not None)
    ]
    if choice and not found:
        raise InputError("hybrid: every fuzzy parameter has data or a prior too. List those that are to stay fuzzy.")
    return [] if choice is False else found


def supplied(parameter: Parameter, table: ParameterTable, unit: str) -> Specification:
    """One whose draws a user gives."""
    if table.fuzzy:
        with located("fuzzy"):
            parameter.check(np.array(table.fuzzy.cut(0)))
    return Specification(parameter, unit, expert=table.fuzzy, prior_source=SUPPLIED)


def specify(parameter: Parameter, table: ParameterTable, data: DataSummary, *, needed: bool) -> Specification:
    """Choose a parameter's prior, and say what was chosen."""
    name = parameter.name
    total, evidence = data.total, data.counts
    if table.evidence:
        total, evidence = combine(total, table.evidence), combine(evidence, table.evidence)
    unit = _unit(parameter, table, evidence, data)
    known = Specification(parameter, unit, total, _facts(data, total) or None, table.fuzzy, data.dispersion)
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
        notes = [warning("evidence_unused", message)] if known.facts and not data.is_joint else []
        notes += conflicts(name, table.fuzzy, "its value", (table.value, table.value))
        return replace(known, value=table.value, notes=notes)
    if data.is_joint:
        return _in_likelihood(known, table, informative, data)
    if table.fuzzy and not np.ptp(table.fuzzy.cut(0)) and not (table.prior or informative):
        return replace(known, value=table.fuzzy.yager())

    prior, source = _choose_prior(parameter, table, informative)
    if prior is None:
        return known
    coefficient = Coefficient(name, prior, informative)
    try:
        marginal = coefficient.marginal
    except InputError as error:
        if needed:
            raise InputError(f"it cannot be estimated: {error} Give it a value or a proper prior.") from None
        return replace(known, notes=[info("not_estimated", f"{name} is not estimated: {error}")])
    notes = _on_counts(name, total if informative else None, source) + _on_range(name, marginal)
    notes += _on_expert_prior(name, prior) if informative else []
    return replace(known, coefficient=coefficient, prior_source=source, notes=notes)


def _facts(data: DataSummary, total: Evidence | None) -> dict[str, float]:
    """Where there are both counts and times, their events add up, and no one exposure describes them."""
    facts = dict(data.facts)
    if total:
        facts.pop("exposure", None)
        for key, value in asdict(total).items():
            if key == "events" or not data.is_timed:
                facts[key] = value + facts.get(key, 0)
    return facts


def _in_likelihood(
    known: Specification, table: ParameterTable, evidence: Evidence | None, data: DataSummary
) -> Specification:
    """Jeffreys' prior for a rate is improper, so it is taken only where counted exposure keeps the posterior proper."""
    name, guess, has_counts = known.parameter.name, data.guess, bool(evidence and evidence.size)
    prior, source = _choose_prior(known.parameter, table, evidence) if table.prior or has_counts else (None, "")
    if table.prior == "jeffreys" and data.quantity == "probability":
        prior = priors.jeffreys(Trials(0, 0))
    if prior is None:
        if guess is None:
            raise InputError(
                "the model does not show what kind of number it is. Give it a prior, a value, or a `kind` in the model."
            )
        prior, source = guess.prior, "jeffreys" if isinstance(guess.prior, PowerGamma) else "default"
    elif not (prior.is_proper or has_counts):
        raise InputError(
            "its prior is improper, and with this log its posterior may be too. Leave the prior out, "
            "or give a proper one."
        )
    start = guess.start_under(prior, evidence) if guess else float(prior.posterior(evidence).quantile(0.5))
    notes = _on_expert_prior(name, prior)
    if data.is_timed:
        seen = Exposure(int((known.facts or {})["events"]), 1.0)
        slot, _, key = name.rpartition(".")
        mode = key[key.index("[") :] if "[mode=" in key else ""
        notes += _on_counts(f"{slot}{mode}" or name, seen, source, side="below" if slot and key != "rate" else "above")
    wide = None
    if isinstance(prior, ExpertPrior):
        wide = guess.prior if guess else _wide_around(known, prior)
    coefficient = Coefficient(name, prior, evidence, start, wide)
    return replace(known, coefficient=coefficient, is_joint=True, prior_source=source, notes=notes)


def _wide_around(known: Specification, prior: ExpertPrior) -> priors.Prior:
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


def _unit(parameter: Parameter, table: ParameterTable, evidence: Evidence | None, data: DataSummary) -> str:
    """Whether it is a rate or a probability, on which the model, the evidence and the prior must agree."""
    claims: dict[str, str] = {}
    if parameter.kind in ("rate", "probability"):
        claims[f"the model has it as a {parameter.kind}"] = parameter.kind
    if isinstance(evidence, Exposure) or (data.is_timed and data.quantity):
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
    if data.quantity == "probability" and claims.get(first) == "rate":
        raise InputError(f"a rate of the model goes negative if it is above 1, but {first}.")
    unit = data.quantity if data.quantity and claims.get(first) != "probability" else claims.get(first)
    return unit if unit in ("rate", "probability", "time") else "other"


def _choose_prior(
    parameter: Parameter, table: ParameterTable, evidence: Evidence | None
) -> tuple[priors.Prior | None, str]:
    if isinstance(table.prior, priors.Prior):
        return table.prior, "stated"
    if table.prior == "trapezoid" and table.fuzzy:
        return expert_prior(table.fuzzy), "trapezoid"
    if evidence:
        return priors.jeffreys(evidence), "jeffreys"
    if table.prior == "jeffreys":
        return priors.jeffreys(Trials(0, 0) if parameter.kind == "probability" else Exposure(0, 0)), "jeffreys"
    if table.fuzzy:
        return expert_prior(table.fuzzy), "trapezoid"
    return None, ""


def _on_counts(name: str, evidence: Evidence | None, prior_source: str, side: str = "above") -> list[Diagnostic]:
    notes = []
    if evidence is None:
        if prior_source == "trapezoid":
            message = f"{name} has a trapezoid but no prior or data, so the trapezoid, scaled to area 1, is its prior."
            notes.append(info("prior_from_trapezoid", message, parameters=[name]))
        else:
            notes.append(info("no_evidence", f"{name} has no data, so its posterior is its prior.", parameters=[name]))
    elif evidence.events == 0:
        message = (
            f"{name} has no events, so the data only bound it from {side}: its estimate depends on the prior, "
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


def _on_range(name: str, marginal: Marginal) -> list[Diagnostic]:
    notes = []
    if marginal.exceeds_floats((1 - FUZZY_SUPPORT) / 2):
        message = (
            f"the posterior of {name} is so diffuse that it runs past the range of numbers (1e-300 to 1e300), so "
            "estimates near those ends are only bounds. Use a less vague prior, or Jeffreys'."
        )
        notes.append(warning("too_diffuse", message, parameters=[name]))
    return notes
