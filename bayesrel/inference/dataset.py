"""One log's observations of one parameter or distribution, and the weight that they get."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesrel.inference import family_fit
from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Likelihood
from bayesrel.inference.widening import Widening
from bayesrel.logs.evidence import Evidence, Groups, Observations, Trials
from bayesrel.logs.reading import LogKeys
from relmodels.distributions.competing import field_of
from relmodels.distributions.slots import composite
from relmodels.parameters import Array


@dataclass(frozen=True)
class Dataset:
    """`fields` gives the parameter for each field of `family`. A plain rate or probability is an exponential's.

    The log-likelihood is divided by the `widening`'s factor. With `by_mean`, the parameter is one over the rate.
    One that is of a failure `mode` has the other modes' failures as right-censored.
    """

    observations: Observations
    log: LogKeys
    family: str
    fields: Mapping[str, str]
    pooled: bool = False
    widening: Widening = field(default_factory=Widening)
    by_mean: bool = False
    mode: str | None = None
    is_pooled_by_test: bool = False  # though its log does not name it

    @property
    def dispersion(self) -> float:
        return self.widening.factor

    @property
    def target(self) -> str:
        """The name by which the log feeds it."""
        return self.observations.parameters[0]

    @property
    def label(self) -> str:
        return field_of(self.target, self.mode) if self.mode else self.target

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.fields.values())

    @property
    def is_fitted(self) -> bool:
        return self.family != "deterministic"

    @property
    def is_panel(self) -> bool:
        """Whether it only holds the covariates of panel data, whose likelihood is the whole chain's."""
        return self.log.kind == "states" and self.observations.total is None

    @property
    def is_trials(self) -> bool:
        return isinstance(self.observations.total, Trials)

    @property
    def counts(self) -> Evidence | None:
        """The weighted events and exposure or trials, where those are sufficient statistics."""
        total = self.observations.total
        if total is None or self.family != "exponential" or self.by_mean:
            return None
        if self.dispersion == 1:
            return total
        return type(total)(total.events / self.dispersion, total.size / self.dispersion)

    @property
    def is_timed(self) -> bool:
        """Whether its likelihood needs the times themselves."""
        times = self.observations.times
        return self.is_fitted and self.counts is None and times is not None and times.exposure.exposure > 0

    @property
    def events_and_exposure(self) -> tuple[Array, Array]:
        """Of each record."""
        counts, times = self.observations.counts, self.observations.times
        if counts is not None:
            return counts
        assert times is not None
        return times.weight * times.ended, times.weight * times.time_at_risk

    def likelihood(self) -> Likelihood:
        """That of its times, for a parameter with no terms."""
        assert self.observations.times is not None
        durations = lifetimes.condensed(self.observations.times)
        records = lifetimes.records(self.family, self.fields, durations, by_mean=self.by_mean)
        weighted = [replace(each, weights=each.weights / self.dispersion) for each in records]
        return Likelihood(f"{self.target}:times", self.names, weighted)

    @cached_property
    def hazards(self) -> Array | None:
        """For each duration, something in proportion to the events that it should have."""
        times = self.observations.times
        if times is None or not self.is_fitted or not times.exposure.exposure > 0:
            return None
        if composite(self.family):  # it cannot be fitted from one start
            return None
        if self.family == "exponential" and not times.has_intervals:
            return times.time_at_risk
        fit = family_fit.fit_family(self.family, times)
        return family_fit.hazards(fit, times) if fit.fields else None

    @cached_property
    def groups(self) -> Groups | None:
        """The groups with sizes in proportion to the events that each should have."""
        groups, times = self.observations.groups, self.observations.times
        if groups is None or self.counts:
            return groups
        if self.hazards is None or groups.of_record is None or times is None:
            return None
        sizes = np.bincount(groups.of_record, times.weight * self.hazards, len(groups.sizes))
        return replace(groups, sizes=sizes / np.maximum(groups.copies, 1), timed=True, window_lengths=None)

    @property
    def shows_spread(self) -> bool:
        """Whether it has several durations or groups, from which a dispersion factor can be estimated."""
        times = self.observations.times
        has_durations = times is not None and self.hazards is not None and times.weight.sum() > 1
        return bool(self.dispersion > 1 or has_durations or (self.groups and self.groups.copies.sum() > 1))
