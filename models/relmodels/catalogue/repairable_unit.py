"""One unit that fails and is repaired."""

from collections.abc import Iterator

from relmodels.catalogue.entry import Entry
from relmodels.markov import MarkovChain, Move
from relmodels.parameters import Parameter, Parameters
from relmodels.schema import Table

PARAMETERS = (
    Parameter("failure_rate", kind="rate", default=0.001, meaning="failures per running unit"),
    Parameter("repair_rate", kind="rate", default=0.1, meaning="repairs per unit under repair"),
)


class Structure(Table):
    """There is nothing to choose."""


def build(_: Structure) -> MarkovChain:
    def transitions(state: str, p: Parameters) -> Iterator[Move]:
        yield Move("down", rate=p.failure_rate) if state == "up" else Move("up", rate=p.repair_rate)

    return MarkovChain(transitions, initial="up", down=["down"], parameters=PARAMETERS)


ENTRY = Entry(
    "repairable_unit",
    "One unit that fails and is repaired, with no redundancy.",
    Structure,
    build,
    independent_units=lambda _: True,
)
