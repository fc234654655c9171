"""Availability for the models whose sources stop at the system's failure, or replace it in no time."""

from collections.abc import Callable
from dataclasses import replace

from relmodels.aliases import Tensor
from relmodels.core.system import System
from relmodels.markov.measures import usual_measures
from relmodels.measures import MAINTAINED, UNDER_POLICY, Graph, Measure
from relmodels.parameters import Parameter

RESTORATION = Parameter(
    "mean_restoration_time", default=1, meaning="mean time to make a failed system as new; only for availability"
)


def with_availability[S: System](system: S, time_up: str) -> S:
    """By the renewal-reward theorem. `time_up` names the measure of the mean time from new to a failure."""

    def measure(name: str, share: Callable[[Tensor, Tensor], Tensor]) -> Measure:
        def build(_: Tensor) -> Graph:
            up = system.graph(time_up)
            return up._replace(value=share(up.value, system.scalars[RESTORATION.name]))

        usual = usual_measures()[name]
        return replace(usual, meaning=f"{usual.meaning}, if restored after each failure", build=build, on_request=True)

    restored = system.with_measures(
        measure("availability", lambda up, down: 1 / (1 + down / up)),
        measure("unavailability", lambda up, down: down / (up + down)),
    )
    return restored.replace(traits=replace(system.traits, mean_times=(RESTORATION.name,)))


def with_replacement[S: System](system: S) -> S:
    """For a unit that is replaced in no time before it fails, with the measures of such a cycle."""

    def time_to_failure(_: Tensor) -> Graph:
        length, risk = system.graph("mean_cycle_length"), system.graph("failure_prob")
        return Graph(length.value / risk.value, length.cost + risk.cost, max(length.width, risk.width))

    usual = usual_measures()["mttf"]
    maintained = replace(usual, name=f"{MAINTAINED}mttf", meaning=usual.meaning + UNDER_POLICY, build=time_to_failure)
    return with_availability(system.with_measures(maintained), maintained.name)
