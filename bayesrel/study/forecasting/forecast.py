"""A study's forecast, and what its steady-state targets mean for a single year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from bayesrel.decisions.tables import Target
from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.forecast import summary
from bayesrel.forecast.outcomes import Outcomes, Question
from bayesrel.forecast.processes import LifetimeProcess, RateProcess
from bayesrel.forecast.records import Forecast, PeriodTarget, Totals
from bayesrel.forecast.table import ForecastTable
from bayesrel.inference.posterior import Posterior
from bayesrel.results.estimates import NextYear
from bayesrel.study.forecasting import subjects
from bayesrel.study.forecasting.subjects import Subject
from bayesrel.study.study import Study
from bayesrel.time_units import YEAR
from bayesrel.wording import plural
from relmodels import System
from relmodels.errors import InputError

_BEYOND = 1.5  # times the log's length or its oldest age
_SMALL_SHARE = 0.1


@dataclass(frozen=True)
class Forecaster:
    """`system` and `posterior` are those of the design that the measures describe."""

    study: Study
    system: System
    posterior: Posterior

    def forecast(self, table: ForecastTable) -> tuple[Forecast, list[Diagnostic]]:
        subject, question = self._ask(table)
        outcomes, level = self._simulate(subject, question), self.posterior.level
        reordered = outcomes
        if table.lead_time is not None:
            reordered = self._simulate(subject, question._replace(horizon=table.lead_time))
        totals = self._totals(subject, question, outcomes)
        found: Forecast = {
            "horizon": question.horizon,
            "units": question.units,
            "of": "units" if self._units else "systems",
            "replace": table.replace,
            "clock": table.clock,
            "method": subject.process.method,
            "failures": totals["failures"],
            "downtime": totals["downtime"],
            "spares": summary.spares(reordered, table.service_level, table.lead_time),
            "fan": summary.fan(outcomes, question.horizon, level),
        }
        if subject.probability_steady is not None:
            found["probability_steady"] = min(subject.probability_steady, 1.0)
        if subject.fleet.past and question.units == subject.fleet.units:
            found["past"] = subject.fleet.past
        if table.replace and table.clock == "calendar":
            self._add_one_system(found, subject, outcomes)
        return found, list(self._notes(table, subject, question))

    def totals(self, table: ForecastTable) -> Totals:
        subject, question = self._ask(table)
        return self._totals(subject, question, self._simulate(subject, question))

    def next_year(self, target: Target) -> NextYear | None:
        """None for a measure that a single year has no value of."""
        seconds = self.study.plan.table.time_unit.seconds
        if not seconds or target.measure not in summary.PERIOD_MEASURES or self._one_year is None:
            return None
        probability = summary.probability_met(self._one_year, target.measure, target.limits, YEAR / seconds)
        if probability is None:
            return None
        return {
            "probability": probability,
            "downtime": summary.totals(self._one_year, self.posterior.level)["downtime"],
        }

    @cached_property
    def _units(self) -> Subject | None:
        table = self.study.plan.table.forecast
        return subjects.of_units(self.study, self.system, self.posterior, table.age if table else None)

    @cached_property
    def _whole(self) -> Subject | None:
        if subjects.is_one_unit(self.system):
            return self._units
        return subjects.of_system(self.system, self.posterior)

    @cached_property
    def _one_year(self) -> Outcomes | None:
        try:
            return self._alone(YEAR / (self.study.plan.table.time_unit.seconds or 1))
        except InputError:  # nobody asked for this forecast, so a year that cannot be simulated stops nothing
            return None

    def _alone(self, horizon: float) -> Outcomes | None:
        """Any one system, over time outside planned stops, which is what its availability is a share of."""
        if self._whole is None:
            return None
        return self._simulate(replace(self._whole, process=self._whole.process.alone()), Question(horizon, 1))

    def _ask(self, table: ForecastTable) -> tuple[Subject, Question]:
        subject = self._units or (
            self._whole if table.replace else subjects.of_new_systems(self.system, self.posterior)
        )
        if subject is None:
            raise InputError(
                "forecast: it needs a unit's failure_rate or lifetime; or else a model with the measures "
                "failure_frequency and mean_down_time (reliability, for replace = false) and all their parameters."
            )
        if table.age is not None and not (self._units and isinstance(subject.process, LifetimeProcess)):
            raise InputError("forecast.age: it needs a lifetime distribution. A constant rate does not depend on age.")
        in_system = self.system.structure.get("n_units") if self._units else None
        units = table.units or subject.fleet.units or (in_system if isinstance(in_system, int) else 1)
        return subject, Question(table.horizon, units, table.replace, table.clock == "calendar")

    def _simulate(self, subject: Subject, question: Question) -> Outcomes:
        return subject.process.simulate(question, np.random.default_rng(self.study.plan.table.seed))

    def _totals(self, subject: Subject, question: Question, outcomes: Outcomes) -> Totals:
        if subject.has_infinite_repairs and not question.is_calendar:
            outcomes = replace(outcomes, mean_downtime=None)
        return summary.totals(outcomes, self.posterior.level)

    def _add_one_system(self, found: Forecast, subject: Subject, outcomes: Outcomes) -> None:
        """Its totals, and the targets within the horizon. Units of a larger model have no targets of their own."""
        is_fleet_of_systems, horizon = subject is self._whole, found["horizon"]
        is_alone = is_fleet_of_systems and found["units"] == 1
        alone = self._alone(horizon)
        if alone is None:
            return
        if not is_alone:
            found["system"] = summary.totals(alone, self.posterior.level)
        fleet_time = found["units"] * horizon * subject.fleet.duty
        for target in self.study.plan.targets:
            if (probability := summary.probability_met(alone, target.measure, target.limits, horizon)) is None:
                continue
            met = cast(PeriodTarget, {"measure": target.measure, **target.limits, "probability": probability})
            together = summary.probability_met(outcomes, target.measure, target.limits, fleet_time)
            if is_fleet_of_systems and not is_alone and together is not None:
                met["fleet_probability"] = together
            found.setdefault("targets", []).append(met)

    def _notes(self, table: ForecastTable, subject: Subject, question: Question) -> Iterator[Diagnostic]:
        yield from (info("forecast_assumed", each) for each in self._assumed(table, subject, question))
        process, reach, horizon = subject.process, subject.reach, question.horizon
        if isinstance(process, LifetimeProcess):
            oldest = float(process.ages.ages.max(initial=0)) + horizon
            if reach and oldest > _BEYOND * reach:
                message = (
                    f"the forecast takes units to the age of {oldest:.3g}, and the oldest in the log is {reach:.3g}"
                )
                yield warning("forecast_extrapolated", f"{message}. So it rests on the form of the distribution.")
        elif reach and horizon > _BEYOND * reach:
            message = f"the horizon is {horizon / reach:.3g} times the length of the log"
            yield warning("forecast_extrapolated", f"{message}, which cannot show changes over so long a time.")
        if process.repairs is not None and table.replace and isinstance(process, RateProcess):
            repair = float(np.median(process.repairs.mean))
            rate = float(np.median(process.rates(horizon, np.random.default_rng(0))))
            if question.is_calendar and max(repair / horizon, repair * rate) > _SMALL_SHARE:
                yield info(
                    "forecast_approximate",
                    "repairs take much of the horizon or of a unit's time. The forecast's means are those of the "
                    "steady state, whichever units are down now, and its intervals err on the wide side.",
                )

    def _assumed(self, table: ForecastTable, subject: Subject, question: Question) -> Sequence[str]:
        said, process = [], subject.process
        if table.units is None and subject.fleet.units is None:
            said.append(
                f"no log shows a fleet, so the forecast is for {plural(question.units, 'unit')}. Give its `units`."
            )
        if self._units and not subjects.is_one_unit(self.system):
            said.append("the forecast's totals are of units that each run all the time, but for their own repairs.")
        if not subjects.is_one_unit(self.system) and table.replace and self._whole:
            said.append("the system's outages are forecast as a Poisson process at their steady-state frequency.")
        if isinstance(process, LifetimeProcess) and table.age is None:
            if subject.fleet.survivors is None:
                said.append("no log has survivors, so the forecast starts from new. Give an `age` to change that.")
            else:
                said.append("the forecast takes the ages of the units that had not failed, as all still in service.")
        if isinstance(process, LifetimeProcess) and any(each.frailty for each in self.posterior.model.parameters):
            said.append("the forecast takes all its units to be of one new group, so errs wide for a fleet.")
        if isinstance(process, RateProcess) and process.mix is not None:
            said.append(
                "the forecast's units have the log's own mix of covariates, and a single unit has the scenario's. "
                "State the scenario's `covariates` to forecast all of them there."
            )
        elif any(each.effects for each in self.posterior.model.parameters):
            said.append("the forecast takes all its units to be at the scenario's covariates, not at their own.")
        if "replacement_age" in self.posterior.fixed and isinstance(process, LifetimeProcess):
            said.append("the forecast runs each unit to failure, with no replacement at replacement_age.")
        return said
