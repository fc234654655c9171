"""What the logs say of each scalar parameter: enough to choose its prior, and to report its evidence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bayesrel.inference import default_priors
from bayesrel.inference.default_priors import Guess
from bayesrel.inference.likelihoods.lifetimes import are_all_equal
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import ChainEvidence, Evidence, Exposure, InspectionEvidence, Times, combine
from bayesrel.logs.reading import Reading
from bayesrel.study.build.system_lives import system_lives
from bayesrel.study.plan import Plan
from relmodels import System
from relmodels.distributions.slots import composite
from relmodels.errors import InputError, located
from relmodels.markov.dimensions import quantities


@dataclass(frozen=True)
class DataSummary:
    """The `total` of the logs' counts, and those `counts` once they are weighted for their `dispersion`.

    A parameter that `is_joint` is also in a likelihood that is more than a count. That has `facts` to report, and may
    tell what kind of `quantity` it is, and so give a `guess`.
    """

    total: Evidence | None = None
    counts: Evidence | None = None
    dispersion: float = 1.0
    is_joint: bool = False
    is_timed: bool = False
    facts: Mapping[str, float] = field(default_factory=dict)
    quantity: str | None = None
    guess: Guess | None = None

    def __add__(self, other: "DataSummary") -> "DataSummary":
        """Where both have a likelihood, the later one tells the quantity."""
        teller = other if other.is_joint else self
        return DataSummary(
            combine(self.total, other.total) if other.total else self.total,
            combine(self.counts, other.counts) if other.counts else self.counts,
            max(self.dispersion, other.dispersion),
            self.is_joint or other.is_joint,
            self.is_timed or other.is_timed,
            {**self.facts, **{key: self.facts.get(key, 0) + value for key, value in other.facts.items()}},
            teller.quantity,
            teller.guess,
        )


type Summaries = Iterator[tuple[str, DataSummary]]


def summarise(plan: Plan, parameters: Sequence[ParameterModel], readings: Sequence[Reading]) -> dict[str, DataSummary]:
    chains = [reading.chain for reading in readings if reading.chain]
    parts = [each for evidence in chains for each in _of_chain(evidence, max(each.fastest for each in chains))]
    parts += [each for r in readings if r.inspections for each in _of_inspections(r.inspections, plan.system)]
    parts += _of_system_lives(plan, parameters, readings)
    tied = {name for name, _ in parts}
    for slot in plan.system.slots.values():
        fitted = [name for name in tied.intersection(slot.names.values()) if name not in plan.stated]
        if fitted and composite(slot.family):
            raise InputError(
                f"parameters.{slot.name}: a log of inspections cannot fit a mixture, limited failure or competing "
                "modes, and nor can the lives of whole systems."
            )
    for parameter in parameters:
        if not parameter.is_regression:
            parts += _of_constant(parameter, plan)
        elif all(each.is_panel for each in parameter.datasets):
            _check_panel_rate(parameter.name, chains)
        elif tied.isdisjoint(parameter.fields.values()):
            parts += _of_regression(parameter)
        else:
            raise InputError(
                f"parameters.{parameter.name}: a trend, covariates or pooled lives cannot be combined with a log of "
                "states or inspections that feeds it too."
            )
    found: dict[str, DataSummary] = {}
    for name, summary in parts:
        with located(f"parameters.{name}"):
            found[name] = found.get(name, DataSummary()) + summary
    return found


def _check_panel_rate(name: str, chains: Sequence[ChainEvidence]) -> None:
    if not any(name in each.parameters for each in chains):
        raise InputError(f"parameters.{name}: the panel data show nothing of it, so it cannot have covariates.")
    if any(each.strata is None and name in each.parameters for each in chains):
        raise InputError(
            f"parameters.{name}: covariates cannot be combined with states that were observed continuously."
        )
    if quantities(chains[0].chain).get(name) != "rate":
        raise InputError(f"parameters.{name}: covariates in panel data act on a rate, and the model uses it otherwise.")


def _of_constant(parameter: ParameterModel, plan: Plan) -> Summaries:
    for dataset in parameter.datasets:
        first, observations = dataset.names[0], dataset.observations
        if dataset.counts:
            yield first, DataSummary(observations.total, dataset.counts)
        elif not dataset.is_fitted:
            if first not in plan.stated:
                raise InputError(
                    f"parameters.{dataset.target}: a fixed time cannot be fitted. Give its `value`, or another `dist`.",
                    keys=["dist"],
                )
            yield first, DataSummary(facts={"events": observations.times.events if observations.times else 0})
        yield from ((name, DataSummary(dispersion=dataset.dispersion)) for name in dataset.names)
    timed = [each.observations.times for each in parameter.datasets if each.is_timed and each.observations.times]
    if not timed:
        return
    times = Times.joined(timed)
    spread = [name for key, name in parameter.fields.items() if key in ("shape", "sigma")]
    if are_all_equal(times) and any(name not in plan.stated for name in spread):
        raise InputError(
            f"parameters.{parameter.name}: its times are all equal, so show no spread to fit. Give "
            f'{spread[0]} a value or a prior, log the times as intervals, or use dist = "deterministic".',
            keys=["dist"],
        )
    yield from _of_times(parameter, times, {"events": times.events, "censored": int(times.weight[~times.ended].sum())})


def _of_regression(parameter: ParameterModel) -> Summaries:
    parts = [each.observations.times or Times.of_counts(*each.events_and_exposure) for each in parameter.datasets]
    times, dispersion = Times.joined(parts), max(each.dispersion for each in parameter.datasets)
    for name, summary in _of_times(parameter, times, {"events": times.events}):
        yield name, replace(summary, dispersion=dispersion)


def _of_times(parameter: ParameterModel, times: Times, facts: dict[str, float]) -> Summaries:
    size = default_priors.size_of(times)
    if not times.has_intervals:
        facts = facts | {"exposure": times.exposure.exposure}
    for key, guess in default_priors.of_fields(parameter.family, size).items():
        quantity = "rate" if parameter.family == "exponential" else None
        if parameter.datasets[0].by_mean:
            quantity, guess = None, default_priors.of_positive(size.time)
        if parameter.trend and (prior := parameter.trend.baseline_prior):
            guess = guess._replace(prior=prior)
        if parameter.weibayes and key == "scale":
            guess = guess._replace(prior=parameter.weibayes.prior)
        summary = DataSummary(is_joint=True, is_timed=True, facts=facts, quantity=quantity, guess=guess)
        yield parameter.fields[key], summary


def _of_inspections(evidence: InspectionEvidence, system: System) -> Summaries:
    size = default_priors.size_of(evidence.spans)
    guesses = {
        slot.names[key]: guess
        for slot in system.slots.values()
        for key, guess in default_priors.of_fields(slot.family, size).items()
    }
    for name in evidence.parameters:
        kind, usual = system.parameters[name].kind, default_priors.of_probability()
        if kind == "rate":
            usual = default_priors.of_rate(1 / size.time, size.fastest)
        quantity, facts = kind if kind in ("rate", "probability") else None, {"inspections": evidence.count}
        yield name, DataSummary(is_joint=True, facts=facts, quantity=quantity, guess=guesses.get(name, usual))


def _of_system_lives(plan: Plan, parameters: Sequence[ParameterModel], readings: Sequence[Reading]) -> Summaries:
    for lives in system_lives(readings, plan):
        for each in (each for each in parameters if each.groups or each.is_regression):
            if set(each.fields.values()) & set(lives.life.names):
                raise InputError(
                    f"parameters.{each.name}: pooling, a trend or covariates cannot be combined with the lives of "
                    "whole systems."
                )
        for name, quantity, guess in lives.guesses(max(_known_rates(plan, parameters), default=0.0)):
            facts = {"system_lives": int(lives.times.weight.sum())}
            yield name, DataSummary(is_joint=True, facts=facts, quantity=quantity, guess=guess)


def _known_rates(plan: Plan, parameters: Sequence[ParameterModel]) -> Iterator[float]:
    """A rough value of each rate that the study states or its other logs count."""
    totals = [each.observations.total for parameter in parameters for each in parameter.datasets]
    for name, table in plan.stated.items():
        if plan.parameters[name].kind == "rate":
            totals.append(table.evidence)
            yield from [table.value or 0.0, float(table.fuzzy.cut(0)[1]) if table.fuzzy else 0.0]
            if isinstance(table.prior, Prior) and table.prior.is_proper:
                yield table.prior.median
    yield from (each.events / each.exposure for each in totals if isinstance(each, Exposure) and each.exposure)


def _of_chain(evidence: ChainEvidence, fastest: float) -> Summaries:
    kinds, facts = quantities(evidence.chain), {"changes_of_state": evidence.changes}
    guesses = {
        "rate": default_priors.of_rate(evidence.typical, fastest),
        "squared rate": default_priors.of_positive(evidence.typical**2, 6.0),
        "time": default_priors.of_positive(1 / evidence.typical, 4.0),
        "probability": default_priors.of_probability(),
        "factor": default_priors.of_positive(1.0, 2.0),
    }
    for name in evidence.parameters:
        kind = kinds.get(name)
        yield name, DataSummary(is_joint=True, facts=facts, quantity=kind, guess=guesses.get(kind or ""))
