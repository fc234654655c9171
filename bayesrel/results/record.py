"""What a study came to, as plain data that stands without the study, its model or its logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bayesrel.diagnostics import Diagnostic
from bayesrel.forecast.records import Forecast
from bayesrel.inference.sampling import Sampling
from bayesrel.logs.facts import LogFacts
from bayesrel.results.estimates import (
    CheckDetails,
    Estimates,
    InputFile,
    LikelihoodFit,
    MeasureTraits,
    ModelIdentity,
    TargetOutcome,
)
from bayesrel.results.structure_record import StructureRecord
from bayesrel.time_units import TimeUnit
from fuzzyrel import FuzzyMeasure
from relmodels.measures import NEARLY_ONE
from relmodels.parameters import Array

# The keys of these depend on the kind of log or of decision. The JSON schema describes them.

type DecisionContent = Mapping[str, Any]


@dataclass(frozen=True)
class Quantity:
    """A parameter or measure: its estimates, and the posterior draws and fuzzy number that they summarise."""

    estimates: Estimates
    draws: Array | None = None
    fuzzy: FuzzyMeasure | None = None
    complement: "Quantity | None" = None

    def with_complement(self, name: str, shortfall: "Quantity") -> "Quantity":
        """Draws that all round to 1 show no spread, so it is taken from their complement, which has the same."""
        bayes, other = self.estimates["bayes"].copy(), shortfall.estimates["bayes"]
        if bayes["median"] > NEARLY_ONE:
            bayes["mean"] = None if other["mean"] is None else 1 - other["mean"]
            bayes["sd"] = other["sd"]
            if "mcse_mean" in other:
                bayes["mcse_mean"] = other["mcse_mean"]
            if "r_hat" in other:
                bayes.update({"r_hat": other["r_hat"], "ess_bulk": other["ess_bulk"], "ess_tail": other["ess_tail"]})
        estimates: Estimates = {**self.estimates, "bayes": bayes, "complement": {"name": name, **shortfall.estimates}}
        return Quantity(estimates, self.draws, self.fuzzy, shortfall)


class Group(NamedTuple):
    """One group's pooled parameters, and its measures."""

    parameters: dict[str, Quantity]
    measures: dict[str, Quantity]


@dataclass(frozen=True)
class Setting:
    """What is kept of the study and its model. `families` name each fitted time's, and `inputs` list the files."""

    title: str
    description: str
    time_unit: TimeUnit
    interval: float
    seed: int
    model: ModelIdentity
    logs: Sequence[LogFacts]
    fits: Sequence[LikelihoodFit]
    traits: Mapping[str, MeasureTraits]
    families: Mapping[str, str]
    inputs: Sequence[InputFile]


@dataclass(frozen=True)
class CheckOutcome:
    """A test of an assumption about `parameters`. `finding` says what is wrong if it `failed`."""

    code: str
    parameters: tuple[str, ...]
    log: str | None
    subject: str
    failed: bool
    p_value: float | None
    threshold: float | None
    finding: str
    details: CheckDetails


@dataclass(frozen=True)
class Record:
    """Names are keys, and are never taken apart. `files` are the inputs, which no output may replace."""

    setting: Setting
    sampling: Sampling
    draws: Mapping[str, Array]
    parameters: Mapping[str, Quantity]
    measures: Mapping[str, Quantity]
    groups: Mapping[str, Group]
    targets: Sequence[TargetOutcome]
    decision: DecisionContent | None
    checks: Sequence[CheckOutcome]
    notes: list[Diagnostic]
    files: Sequence[Path]
    versions: Mapping[str, str]
    structure: StructureRecord | None = None
    forecast: Forecast | None = None
