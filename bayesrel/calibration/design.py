"""What is simulated: the model, the true values, and the parameters that get synthetic evidence."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesrel.calibration.counts import CountSource
from bayesrel.calibration.departures import Departures
from bayesrel.calibration.lifetimes import LifetimeSource
from bayesrel.calibration.source import Source
from bayesrel.calibration.synthetic_logs import LogDesign, LogShape
from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference import priors
from bayesrel.inference.family_fit import FITTED
from bayesrel.inference.widening import Robust
from bayesrel.logs.evidence import Exposure, Trials
from relmodels import System
from relmodels.distributions.by_centre import base_family
from relmodels.errors import InputError, listing, located, unknown

GIVEN, DEFAULT, STATED = "given", "the model's default", "fixed by the study"
ESTIMATE, MEDIAN, MODE = "the study's estimate", "the study's posterior median", "the study's posterior mode"

_KINDS = {"rate": "events", "probability": "trials"}


@dataclass
class Design:
    """`values` has the true value of every parameter, and `origins` where each came from.

    Those of no source are known to the fit. With `from_prior`, those of a source are drawn afresh at each repeat.
    The sources named in `observed` take the size under test, and the others keep their own. `departing` names those
    that each of the `departures` reaches.
    """

    system: System
    measures: list[str]
    from_prior: bool
    departures: Departures = field(default_factory=Departures)
    departing: dict[str, list[str]] = field(default_factory=dict)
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

    def log_of(self, name: str, shape: LogShape | None, robust: Robust, *, is_fitted: bool = False) -> LogDesign | None:
        """None where the totals are all that matter. With no `shape`, only a departure calls for a usual one."""
        system = self.system
        is_repair = "repair" in name or (name in system.parameters and "repair" in system.parameters[name].meaning)
        is_rate = name in system.parameters and system.parameters[name].kind != "probability"
        own = shape or LogShape.usual(of_durations=is_fitted or (is_repair and is_rate))
        applying = {"unequal_units"} if own.records != "durations" else set()
        if own.records != "durations" and is_rate:
            applying.add("clusters")
        if own.records == "durations" and is_repair and not is_fitted:
            applying.add("long_repairs")
        departures = Departures.parse({key: size for key, size in self.departures.present.items() if key in applying})
        for key in departures.present:
            self.departing.setdefault(key, []).append(name)
        is_needed = shape and (robust is not False or is_fitted)
        return LogDesign(own, robust, departures) if is_needed or departures.present else None

    def lifetime_source(
        self, name: str, own: Mapping[str, priors.Prior | None], size: int | None = None, log: LogDesign | None = None
    ) -> LifetimeSource:
        slot = self.system.slots[name]
        return LifetimeSource(name, slot.family, slot.names, own, size, log)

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
        if idle := [key for key in self.departures.present if key not in self.departing]:
            raise InputError(
                f"departures: {listing(idle)} would change nothing. Long repairs are for an exponential repair rate, "
                "and unequal units and clusters for the counted failures of units that are not pooled."
            )
        for key in list(self.measures):
            if not set(self.system.required_parameters(key)) & set(self.inferred):
                self.measures.remove(key)
                self.notes.append(warning("held_fixed", f"{key} is left out: all that it depends on is known."))
        return self


def jeffreys_for(kind: str) -> priors.Prior:
    return priors.jeffreys(Trials(0, 0) if kind == "trials" else Exposure(0, 0))


def of_model(
    system: System,
    measures: list[str],
    given: Mapping[str, Any],
    observe: Collection[str] | None,
    *,
    from_prior: bool,
    departures: Departures,
) -> Design:
    """Every rate, probability and distribution is inferred under a study's default prior, or those in `observe`."""
    design = Design(system, measures, from_prior, departures)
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
        elif kind := counted_kind(system, group, system.parameters[group].kind):
            log = design.log_of(group, None, "auto")
            design.add(CountSource(group, kind, jeffreys_for(kind), log=log), observed=True)
        elif "." in group and system.slots[group.rpartition(".")[0]].family != "deterministic":
            design.hold_fixed(names, "its family of distributions cannot be calibrated")
    if defaults := [name for name in missing if not (from_prior and name in design.inferred)]:
        message = f"The model's defaults are taken as the true values of {listing(defaults)}. They are only examples."
        design.notes.append(warning("truth_assumed", message))
    return design.checked(chosen)


def counted_kind(system: System, name: str, unit: str) -> str | None:
    """What can be counted of a parameter. The rates of an Erlang's or a mixture's phases are never observed."""
    slot = system.slots.get(name.rpartition(".")[0])
    return None if slot and slot.family != "exponential" else _KINDS.get(unit)
