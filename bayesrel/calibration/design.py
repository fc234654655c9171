"""What is simulated: the model, the true values, and the parameters that get synthetic evidence."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesrel.calibration.counts import CountSource, UnobservedSource
from bayesrel.calibration.lifetimes import MIN_TIMES, LifetimeSource
from bayesrel.calibration.source import Source
from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference import priors
from bayesrel.inference.family_fit import FITTED
from bayesrel.inference.mle import find_optima
from bayesrel.logs.evidence import Exposure, Trials
from bayesrel.study.build.specification import Specification, check_known
from bayesrel.study.study import Study
from relmodels import System
from relmodels.distributions.by_centre import base_family
from relmodels.errors import InputError, listing, located, quote, unknown

GIVEN, DEFAULT, STATED = "given", "the model's default", "fixed by the study"
ESTIMATE, MEDIAN, MODE = "the study's estimate", "the study's posterior median", "the study's posterior mode"

_KINDS = {"rate": "events", "probability": "trials"}


@dataclass
class Design:
    """`values` has the true value of every parameter, and `origins` where each came from.

    Those of no source are known to the fit. With `from_prior`, those of a source are drawn afresh at each repeat.
    The sources named in `observed` take the size under test, and the others keep their own.
    """

    system: System
    measures: list[str]
    from_prior: bool
    values: dict[str, float] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    observed: list[str] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    @property
    def inferred(self) -> list[str]:
        return [name for source in self.sources for name in source.priors]

    def groups(self) -> dict[str, list[str]]:
        """The parameters that the measures need: the fields of each distribution that can be fitted, or one alone."""
        needed = {name for key in self.measures for name in self.system.required_parameters(key)}
        groups: dict[str, list[str]] = {}
        for name in filter(needed.__contains__, self.system.parameters):
            slot = self.system.slots.get(name.rpartition(".")[0])
            is_fitted = slot and base_family(slot.family) in FITTED and slot.family != "exponential"
            groups |= {slot.name: list(slot.names.values())} if slot and is_fitted else {name: [name]}
        return groups

    def set_truth(self, name: str, value: Any, origin: str) -> None:
        with located("truth"):
            checked = self.system.parameter(name).check(value)
            if checked.ndim:
                raise InputError(f"{name} takes one number.")
        self.values[name], self.origins[name] = float(checked), origin

    def lifetime_source(
        self, name: str, own: Mapping[str, priors.Prior | None], size: int | None = None
    ) -> LifetimeSource:
        slot = self.system.slots[name]
        return LifetimeSource(name, slot.family, slot.names, own, size)

    def add(self, source: Source, *, observed: bool) -> None:
        if source.kind == "events" and not self.from_prior and not 1e-200 < self.values[source.name] < 1e200:
            self.hold_fixed([source.name], "no events can be timed at such a rate")
        else:
            self.sources.append(source)
            if observed:
                self.observed.append(source.name)

    def hold_fixed(self, names: Sequence[str], reason: str) -> None:
        values = ", ".join(f"{name} = {self.values[name]:.6g}" for name in names)
        message = f"{values}: taken as known, since {reason}. The intervals here leave out that uncertainty."
        self.notes.append(warning("held_fixed", message))

    def chosen(self, observe: Collection[str] | None) -> set[str] | None:
        """The groups that `observe` names."""
        if observe is None:
            return None
        groups = self.groups()
        owners = {name: group for group, names in groups.items() for name in (group, *names)}
        owners |= {
            slot.name: slot.names["rate"]
            for slot in self.system.slots.values()
            if slot.family == "exponential" and slot.names["rate"] in groups
        }
        for name in observe:
            if name not in owners:
                raise InputError(f"observe: {unknown('parameter of these measures', name, groups)}")
        return {owners[name] for name in observe}

    def checked(self, chosen: set[str] | None) -> "Design":
        if unable := sorted((chosen or set()) - set(self.observed)):
            raise InputError(
                f"observe: no evidence can be simulated for {listing(unable)}. That takes a rate above 0, a "
                "probability or a fitted distribution, which the study does not fix."
            )
        if not self.observed:
            raise InputError(
                "there is nothing to calibrate: the measures need no rate, probability or fitted distribution that "
                "has evidence or a prior. Give one those, or name one that has only a trapezoid in `observe`."
            )
        for key in list(self.measures):
            if not set(self.system.required_parameters(key)) & set(self.inferred):
                self.measures.remove(key)
                self.notes.append(warning("held_fixed", f"{key} is left out: all that it depends on is known."))
        return self


def _jeffreys(kind: str) -> priors.Prior:
    return priors.jeffreys(Trials(0, 0) if kind == "trials" else Exposure(0, 0))


def of_model(
    system: System, measures: list[str], given: Mapping[str, Any], observe: Collection[str] | None, *, from_prior: bool
) -> Design:
    """Every rate, probability and distribution is inferred under a study's default prior, or those in `observe`."""
    design = Design(system, measures, from_prior)
    for name, value in given.items():
        design.set_truth(name, value, GIVEN)
    groups, chosen = design.groups(), design.chosen(observe)
    missing = [name for names in groups.values() for name in names if name not in given]
    if lacking := [name for name in missing if system.parameters[name].default is None]:
        raise InputError(f"truth: give a value for {listing(lacking)}.")
    for name in missing:
        design.set_truth(name, system.parameters[name].default, DEFAULT)
    for group, names in groups.items():
        if chosen is not None and group not in chosen:
            continue
        if group in system.slots:
            design.add(design.lifetime_source(group, dict.fromkeys(names)), observed=True)
        elif kind := _kind(system, group, system.parameters[group].kind):
            design.add(CountSource(group, kind, _jeffreys(kind)), observed=True)
        elif "." in group and system.slots[group.rpartition(".")[0]].family != "deterministic":
            design.hold_fixed(names, "its family of distributions cannot be calibrated")
    if defaults := [name for name in missing if not (from_prior and name in design.inferred)]:
        message = f"The model's defaults are taken as the true values of {listing(defaults)}. They are only examples."
        design.notes.append(warning("truth_assumed", message))
    return design.checked(chosen)


def _kind(system: System, name: str, unit: str) -> str | None:
    """What can be counted of a parameter. The rates of an Erlang's or a mixture's phases are never observed."""
    slot = system.slots.get(name.rpartition(".")[0])
    return None if slot and slot.family != "exponential" else _KINDS.get(unit)


def of_study(
    study: Study, measures: list[str], given: Mapping[str, Any], observe: Collection[str] | None, *, from_prior: bool
) -> Design:
    """The study's own priors, and its estimates as the truth wherever none is `given`."""
    system, specifications = study.system, study.specifications
    design = Design(system, measures, from_prior)
    groups, chosen = design.groups(), design.chosen(observe)
    if study.plan.unstated:
        raise InputError(f"model: only the decision gives a value to {listing(study.plan.unstated)}. State one.")
    check_known(system, specifications, {key: system.required_parameters(key) for key in measures})
    needed = [name for names in groups.values() for name in names]
    for name, value in given.items():
        design.set_truth(name, value, GIVEN)
        if name not in needed:
            raise InputError(f"truth: none of the measures depends on {name}.")
        if specifications[name].value is not None:
            raise InputError(f"truth: the study fixes {name}, so it is not inferred. Change its value in the study.")
    for name in needed:
        if name not in specifications or not specifications[name].is_known:
            raise InputError(f"nothing is known of {quote(name)}, without which its distribution cannot be simulated.")
        if any(name.startswith(each) for each in study.plan.terms):
            raise InputError(f"{name} has a trend, covariates or failure modes, which cannot be calibrated.")
        if specifications[name].groups:
            raise InputError(f"{name} is partially pooled, which cannot be calibrated. Leave `pooling` out of its log.")
        if name not in given:
            design.set_truth(name, *_estimate(study, name, specifications[name]))
    stated = {name for name, table in study.plan.stated.items() if table.prior}
    for group, names in groups.items():
        if own := {name: specifications[name] for name in names if specifications[name].value is None}:
            _add_group(design, group, own, stated, None if chosen is None else group in chosen)
    if unlike := [each.name for each in design.sources if any(_is_incomplete(specifications[n]) for n in each.priors)]:
        message = (
            f"The study's logs of {listing(unlike)} have censored times, panel data or inspections. Here "
            "every simulated event is timed exactly, so the same number in such a log may be more or less informative."
        )
        design.notes.append(warning("simulated_complete", message))
    return design.checked(chosen)


def _is_incomplete(known: Specification) -> bool:
    facts = known.facts or {}
    return bool(known.is_joint and (facts.get("censored") or "exposure" not in facts))


def _estimate(study: Study, name: str, known: Specification) -> tuple[float, str]:
    """Maximum likelihood, unless that lies on the boundary or does not exist."""
    if known.value is not None:
        return known.value, STATED
    if known.coefficient and not known.is_joint:
        data = known.evidence
        if data and data.size and 0 < data.events != (data.size if isinstance(data, Trials) else 0):
            return data.events / data.size, ESTIMATE
        return float(known.coefficient.marginal.quantile(0.5)), MEDIAN
    (optimum,) = find_optima([each for each in study.model.blocks if name in each.names])
    optimum.check()
    if all(each.value is not None and each.se is not None for each in optimum.fit.estimates.values()):
        return optimum.fit.point[name], ESTIMATE
    return optimum.block.values(optimum.mode.point)[name], MODE


def _add_group(
    design: Design, group: str, own: Mapping[str, Specification], stated: set[str], is_chosen: bool | None
) -> None:
    """A prior that was used only for lack of counts is replaced, as in a study, by the default for such evidence."""
    kept: dict[str, priors.Prior | None] = {}
    for name, known in own.items():
        inferred = known.coefficient
        assert inferred is not None
        kept[name] = inferred.prior if name in stated or inferred.counts else None
    first = next(iter(own.values()))
    has_data = any(each.is_joint or each.exact_counts for each in own.values())
    observed = (has_data or any(kept.values())) if is_chosen is None else is_chosen
    source: Source | None = None
    if group in design.system.slots:
        events = int((first.facts or {}).get("events", 0))
        source = design.lifetime_source(group, kept, events if events >= MIN_TIMES else None)
    elif kind := _kind(design.system, group, first.unit):
        data = first.exact_counts
        size = None
        if data:
            size = round(data.size if kind == "trials" else data.events)
        exposure = data.size if data and kind == "events" and size == 0 else 0.0
        source = CountSource(group, kind, kept[group] or _jeffreys(kind), size, exposure)

    if source and (observed or source.own_size is not None):
        design.add(source, observed=observed)
    elif has_data:
        design.hold_fixed(list(own), "evidence like the study's cannot be simulated")
    else:
        design.sources += [
            UnobservedSource(name, each.coefficient.prior) for name, each in own.items() if each.coefficient
        ]
        message = f"No data are simulated for {listing(own)}, so the prior stands at every size"
        if not design.from_prior:
            message += ". Coverage then depends on where in that prior the truth lies, and is too high at its middle"
        design.notes.append(warning("not_observed", message + "."))
