"""Identical running units, of which some number must work."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from relmodels.catalogue.entry import Entry
from relmodels.catalogue.repairable_unit import PARAMETERS
from relmodels.ctmc.state_space import MAX_STATES
from relmodels.markov import MarkovChain, Move
from relmodels.parameters import Parameters
from relmodels.schema import Table, Whole


class Structure(Table):
    n_units: Whole = Field(3, ge=1, lt=MAX_STATES, description="units in all, each running when it works")
    min_operating: Whole = Field(2, ge=1, description="fewest working units with which the system is up")
    n_repairers: Whole = Field(1, ge=1, description="units that can be under repair at once")

    @model_validator(mode="after")
    def _enough_units(self) -> Self:
        if self.min_operating > self.n_units:
            raise ValueError(f"min_operating must be from 1 to n_units ({self.n_units}), not {self.min_operating}.")
        return self


def build(s: Structure) -> MarkovChain:
    def transitions(failed: int, p: Parameters) -> Iterator[Move]:
        """Units fail one at a time, also while the system is down, and each repairer mends one."""
        if failed < s.n_units:
            yield Move(failed + 1, rate=(s.n_units - failed) * p.failure_rate)
        if failed > 0:
            yield Move(failed - 1, rate=min(failed, s.n_repairers) * p.repair_rate)

    return MarkovChain(
        transitions,
        initial=0,
        down=lambda failed: s.n_units - failed < s.min_operating,
        parameters=PARAMETERS,
        label=lambda failed: f"{failed} failed",
    )


ENTRY = Entry(
    "k_out_of_n",
    "Identical running units of which a set number must work, with one or more repairers.",
    Structure,
    build,
    must_state=("n_units", "min_operating"),
    independent_units=lambda s: s.n_repairers >= s.n_units,
)
