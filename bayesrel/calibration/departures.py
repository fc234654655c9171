"""Ways in which simulated logs may depart from the model, as real ones do. None changes a true mean."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from relmodels.errors import InputError, located, quote, unknown
from relmodels.schema import Number, Table

type DeparturesSource = str | Sequence[str] | Mapping[str, object] | None

CLUSTER_SIZE = 3
USUAL = {"long_repairs": 1.5, "unequal_units": 1.0, "clusters": 0.5}


class Departures(Table):
    """Each is 0 where it is absent."""

    long_repairs: Number = Field(default=0.0, ge=0, le=4)  # the sigma of lognormal repair times
    unequal_units: Number = Field(default=0.0, ge=0, le=5)  # the coefficient of variation of the units' rates
    clusters: Number = Field(default=0.0, ge=0, le=1)  # the share of the failures that come CLUSTER_SIZE at once

    @property
    def present(self) -> dict[str, float]:
        return {name: size for name, size in self if size}


def read_departures(given: DeparturesSource) -> Departures:
    """A name alone has its usual size."""
    with located("departures"):
        if given is None or isinstance(given, Mapping):
            return Departures.parse(given or {})
        if not isinstance(given, Sequence):
            raise InputError(f"must be a list of names, or a dict of sizes by name, not {quote(given)}.")
        names = [given] if isinstance(given, str) else given
        for name in names:
            if not isinstance(name, str) or name not in USUAL:
                raise InputError(unknown("departure", name, USUAL))
        return Departures.parse({name: USUAL[name] for name in names})
