"""A study with its posterior: all that a live result has beyond its record."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel.inference.posterior import Posterior
from bayesrel.logs.reading import Reading
from bayesrel.study.build.system_lives import system_lives
from bayesrel.study.pointwise import datasets, systems
from bayesrel.study.pointwise.observed import Observed, Rows
from bayesrel.study.study import Study
from relmodels.aliases import Array
from relmodels.errors import InputError

_USUAL_DRAWS, _FEWEST_DRAWS = 4_000, 400
_MOST_VALUES = 20_000_000  # of draws times observations, unless that leaves too few draws
_CHAINS = 4


@dataclass(frozen=True)
class Fit:
    study: Study
    posterior: Posterior

    @cached_property
    def observed(self) -> dict[str, Observed]:
        """By the name of its variable."""
        if self.study.plan.supplied:
            raise InputError("its draws were supplied, so their likelihood is that of your own model.")
        found, uses = {}, Counter[str]()
        for each in (*self._stated(), *(own for log in self.study.readings for own in self._of_log(log))):
            name = f"{each.subject}:{each.kind}".replace("/", "%2F")
            uses[name] += 1
            found[name if uses[name] == 1 else f"{name}:{uses[name]}"] = each
        return found

    def _stated(self) -> Iterator[Observed]:
        for name, table in self.study.plan.stated.items():
            if table.evidence and table.evidence.size and self.study.specifications[name].is_known:
                yield datasets.of_total(name, "the study", table.evidence)

    def _of_log(self, reading: Reading) -> Iterator[Observed]:
        study, source = self.study, reading.sheet.name
        known = {name for name, each in study.specifications.items() if each.is_known}
        parameters = [each for each in study.model.parameters if known >= set(each.fields.values())]
        own = [each for each in parameters if any(dataset.log is reading.log for dataset in each.datasets)]
        if reading.gaps and not any(each.groups or each.is_regression for each in own):
            yield systems.of_states(source, reading.gaps)
            return
        if reading.chain:
            raise InputError(
                f"{source} has rates that are estimated jointly, beside covariates or pooling. There are no pointwise "
                "values for that."
            )
        if reading.inspections:
            yield systems.of_inspections(reading.inspections, study.system)
        yield from map(systems.of_lives, system_lives([reading], study.plan))
        yield from datasets.of_datasets(own, reading)

    def places(self, draws: int | None, observations: int) -> Rows:
        """Evenly spaced flat places of about so many draws, as (chain, draw). Independent draws make four chains."""
        if draws is None:
            draws = int(np.clip(_MOST_VALUES // max(observations, 1), _FEWEST_DRAWS, _USUAL_DRAWS))
        elif isinstance(draws, bool) or not isinstance(draws, int | np.integer) or draws < 100:
            raise InputError(f"draws must be an integer of at least 100, not {draws!r}.")
        chains, length = self.posterior.sampling.shape
        if not self.posterior.sampling.is_mcmc:
            chains, length = _CHAINS, chains * length // _CHAINS
        within = np.linspace(0, length - 1, min(length, math.ceil(draws / chains))).astype(int)
        return np.asarray(length * np.arange(chains)[:, None] + within)

    def columns(self, places: Rows) -> dict[str, Array]:
        """Every coefficient and parameter at those draws."""
        posterior, model = self.posterior, self.posterior.model
        known: Mapping[str, float] = {**model.fixed, **model.known_in_blocks}
        found = {name: np.full((places.size, 1), float(value)) for name, value in known.items()}
        drawn = {**posterior.draws, **posterior.coefficients}
        return found | {name: each.ravel()[places.ravel(), None] for name, each in drawn.items()}
