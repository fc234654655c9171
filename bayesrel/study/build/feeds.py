"""What each log shows, matched to the model: the parameters that it is about, and the family that its times have."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pytensor.graph import graph_replace

from bayesrel.inference import dispersion
from bayesrel.inference.joint import Likelihood
from bayesrel.inference.likelihoods import lifetimes
from bayesrel.logs.evidence import ChainEvidence, Evidence, Groups, InspectionEvidence, Observations, Trials
from bayesrel.logs.kinds.downtime import DowntimeLog
from bayesrel.logs.log import Log
from bayesrel.logs.reading import LogKeys, Reading
from relmodels import System
from relmodels.distributions import FAMILIES
from relmodels.distributions.competing import competing, field_of
from relmodels.errors import InputError, listing, located, quote, toml_key, unknown
from relmodels.parameters import Array

_MUCH_WORK = 2_000


@dataclass(frozen=True)
class Feed:
    """`fields` gives the parameter for each field of `family`.

    A plain rate is an exponential's, as is a probability here.

    The evidence counts for less by the factor `discount`. With `by_mean`, the parameter is one over the rate.
    """

    seen: Observations
    log: LogKeys
    family: str
    fields: Mapping[str, str]
    pooled: bool = False
    discount: float = 1.0
    by_mean: bool = False

    @property
    def target(self) -> str:
        return self.seen.parameters[0]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.fields.values())

    @property
    def is_fitted(self) -> bool:
        return self.family != "deterministic"

    @property
    def is_trials(self) -> bool:
        return isinstance(self.seen.total, Trials)

    @property
    def counted(self) -> Evidence | None:
        """The events and exposure or trials, where those are all that the likelihood needs."""
        total = self.seen.total
        if total is None or self.family != "exponential" or self.by_mean:
            return None
        return total if self.discount == 1 else type(total)(total.events / self.discount, total.size / self.discount)

    @property
    def has_term(self) -> bool:
        durations = self.seen.times
        return self.is_fitted and self.counted is None and durations is not None and durations.exposure.exposure > 0

    def term(self, name: str) -> Likelihood:
        assert self.seen.times is not None
        durations = lifetimes.condensed(self.seen.times)

        def build(values: Mapping[str, Any]) -> Any:
            fields = {key: 1 / values[flat] if self.by_mean else values[flat] for key, flat in self.fields.items()}
            return lifetimes.log_likelihood(self.family, fields, durations) / np.float64(self.discount)

        return Likelihood(name, self.names, build)

    @cached_property
    def hazards(self) -> Array | None:
        """For each duration, something in proportion to the events that it should have."""
        durations = self.seen.times
        if durations is None or not self.is_fitted or not durations.exposure.exposure > 0:
            return None
        if self.family == "exponential" and not durations.has_intervals:
            return durations.watched
        fit = lifetimes.fit_family(self.family, durations)
        return lifetimes.hazards(fit, durations) if fit.fields else None

    @cached_property
    def groups(self) -> Groups | None:
        """The groups with sizes in proportion to the events that each should have."""
        groups = self.seen.groups
        if groups is None or self.counted:
            return groups
        if self.hazards is None or groups.of_record is None or self.seen.times is None:
            return None
        sizes = np.bincount(groups.of_record, self.seen.times.weight * self.hazards, len(groups.sizes))
        return replace(groups, sizes=sizes / np.maximum(groups.copies, 1), timed=True, watched=None)

    @property
    def shows_spread(self) -> bool:
        durations = self.seen.times is not None and self.hazards is not None and self.seen.times.weight.sum() > 1
        return bool(self.discount > 1 or durations or (self.groups and self.groups.copies.sum() > 1))

    def widened(self) -> "Feed":
        """Discounted for all the variation between its durations, or between its units if that is more."""
        factors = [dispersion.of_groups(self.groups, trials=self.is_trials)] if self.groups else []
        if self.seen.times is not None and self.hazards is not None:
            factors.append(dispersion.of_records(self.seen.times, self.hazards))
        return replace(self, discount=max(factors, default=1.0))


def check_targets(log: Log, system: System) -> None:
    """Before the log is read, which may take long."""
    for name in log.targets(system):
        if name not in system.parameters and name not in system.slots:
            hint = " Name the model's failure and repair rates in `feeds`." * isinstance(log, DowntimeLog)
            raise InputError(unknown("parameter", name, [*system.slots, *system.parameters]) + hint)
        if (
            system.inspections
            and name in ("lifetimes", "failure_rate")
            and getattr(system.forms.get(name), "length", 1) > 1
        ):
            raise InputError(
                f"{name} has an entry for each failure mode, and a log of all failures would count once for each. "
                f'Feed one, such as "{name}[0]"; or set n_modes = 1; or use a log of inspections.'
            )
        if name in system.slots and log.time_unit and not system.slots[name].is_time:
            raise InputError(f"{name} is a size and no time, so its log takes no time_unit.")
        slot = system.slots.get(name.rpartition(".")[0])
        if slot and slot.family != "exponential":
            raise InputError(
                f"a log is about a whole distribution, not one field. Feed {quote(slot.name)}, not {quote(name)}."
            )


def feeds_of(readings: Sequence[Reading], system: System) -> Iterator[Feed]:
    for index, reading in enumerate(readings):
        observations = [each for each in reading.observations if not each.in_state]
        with located(f"logs[{index}]"):
            pooled = _pooled(reading, [each.parameters[0] for each in observations])
            for seen in observations:
                name, slot = seen.parameters[0], system.slots.get(seen.parameters[0])
                feed = Feed(
                    seen,
                    reading.log,
                    slot.family if slot else "exponential",
                    slot.names if slot else {"rate": name},
                    name in pooled,
                    by_mean=name in system.traits.mean_times,
                )
                for each in _by_mode(feed):
                    _check_feed(each)
                    yield each


def _by_mode(feed: Feed) -> list[Feed]:
    """Competing modes are fitted apart, each to all the lives, with the others' failures as right-censored."""
    family, seen = competing(feed.family), feed.seen
    if family is None:
        return [feed]
    if seen.modes is None or seen.times is None:
        raise InputError(f"{feed.target} has failure modes, so needs a log of durations or lives with a `mode` column.")
    lives, modes = seen.times, pd.Series(seen.modes).str.casefold().to_numpy()
    if lives.has_intervals:
        raise InputError("`by_mode` cannot be combined with failures that are known only between two times.")
    if strangers := (lives.ended & ~np.isin(modes, [mode.casefold() for mode in family.MODES])) @ lives.weight:
        raise InputError(f"`by_mode` needs the mode of every failure, and {strangers:,.0f} in {seen.source} have none.")
    feeds = []
    for mode in family.MODES:
        own = replace(lives, upper=np.where(modes == mode.casefold(), lives.upper, np.inf))
        fields = {key: feed.fields[field_of(key, mode)] for key in FAMILIES[family.FAMILY].FIELDS}
        observed = replace(seen, total=own.exposure, times=own, groups=None, subject=f"times to the mode {mode}")
        feeds.append(replace(feed, seen=observed, family=family.FAMILY, fields=fields))
    return feeds


def _pooled(reading: Reading, fed: list[str]) -> list[str]:
    log, tangled = reading.log, reading.chain.parameters if reading.chain else ()
    if log.pooling != "partial":
        return []
    if tangled and (not log.pooled or set(log.pooled) & set(tangled)):
        others = f"Name in `pooled` any of {listing(fed)}." if fed else "Fit each group apart, with `where`."
        raise InputError(
            f"only a rate that stands alone in the model's moves can be pooled, and {listing(tangled)} do not. {others}"
        )
    for name in log.pooled:
        if name not in fed:
            raise InputError(f"pooled: {unknown('counted parameter', name, fed)}")
    if log.hyperpriors and len(log.pooled) > 1:
        raise InputError("hyperpriors are for one parameter, and `pooled` names several.")
    return log.pooled or [name for name in fed if name == "failure_rate"] or fed[:1]


def _check_feed(feed: Feed) -> None:
    name, title = feed.target, FAMILIES[feed.family].TITLE
    if FAMILIES[feed.family].NAME == "phase_type":
        raise InputError(
            f"times cannot settle all the fields of the phase-type {name}. Fit an erlang or a hyperexponential."
        )
    if feed.by_mean and feed.seen.times is None:
        raise InputError(f"{name} is a mean time, not a rate. Log the times themselves, as durations.")
    if feed.family != "exponential" and feed.seen.times is None:
        raise InputError(
            f"counts cannot fit the {title} distribution of {name}. Log the times themselves, or take a constant rate: "
            f'dist = "exponential" under [parameters.{toml_key(name)}].'
        )
    if feed.pooled and feed.counted is None:
        problem = "times known only between limits" if feed.family == "exponential" else f"a {title} distribution"
        raise InputError(f"partial pooling needs a constant rate with counted events, and {name} has {problem}.")
    if feed.pooled and feed.groups is None:
        raise InputError(f"partial pooling of {listing(feed.names)} needs units or groups.")


def expression_term(evidence: ChainEvidence | InspectionEvidence, system: System, name: str) -> Likelihood:
    """From a log-likelihood in the symbols of `system`."""

    def build(values: Mapping[str, Any]) -> Any:
        replacements = {system.scalars[each]: values[each] for each in evidence.parameters}
        return graph_replace(evidence.log_likelihood, replacements) if replacements else evidence.log_likelihood

    return Likelihood(name, evidence.parameters, build, evidence.work > _MUCH_WORK)
