"""A study's statements and logs, put together into one posterior."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesrel.checks.check import FALSE_ALARMS
from bayesrel.checks.overdispersion import check_overdispersion
from bayesrel.diagnostics import Diagnostic, info
from bayesrel.inference import default_priors, dispersion
from bayesrel.inference.joint import Likelihood, Member, link
from bayesrel.inference.likelihoods.lifetimes import are_all_equal
from bayesrel.inference.parameter_model import ParameterModel, events_and_exposure
from bayesrel.inference.posterior import Posterior
from bayesrel.logs.evidence import ChainEvidence, Exposure, Groups, InspectionEvidence, Times, combine
from bayesrel.logs.reading import Reading
from bayesrel.study.build import inputs
from bayesrel.study.build.feeds import Feed, expression_term, feeds_of
from bayesrel.study.build.inputs import Input, Logged
from bayesrel.study.build.pools import build_pool, read_hyperpriors
from bayesrel.study.build.terms import build_parameter_model
from bayesrel.study.parameter_models import ParameterModelTable, Scenario
from bayesrel.study.parameter_tables import ParameterTable
from relmodels import Parameter, System
from relmodels.distributions import FAMILIES
from relmodels.errors import InputError, located
from relmodels.markov.dimensions import quantities

_HYPER_MEANINGS = {
    "shape": "how alike the groups are: the gamma shape of their rates",
    "rate": "the gamma rate of the groups' rates",
    "alpha": "the first beta shape of the groups' probabilities",
    "beta": "the second beta shape of the groups' probabilities",
}


class Knowledge:
    """`inputs` has the parameters of which anything is known, each pooled one followed by its hyperparameters."""

    def __init__(
        self,
        system: System,
        tables: Mapping[str, ParameterTable],
        readings: Sequence[Reading],
        *,
        needed: Collection[str],
        robust: bool,
        models: Mapping[str, ParameterModelTable],
        scenario: Scenario,
    ) -> None:
        self.system, self.feeds = system, list(feeds_of(readings, system))
        self.models: list[ParameterModel] = []
        self._model_notes: dict[str, list[Diagnostic]] = {}
        for name in (name for name, each in models.items() if each.has_terms):
            self._add_model(name, models[name], scenario, tables)
        self.chains = [reading.chain for reading in readings if reading.chain]
        self.inspections = [reading.inspections for reading in readings if reading.inspections]
        if robust:
            self.feeds = _across_logs(
                [feed if feed.pooled or not feed.is_fitted else feed.widened() for feed in self.feeds]
            )
        self._terms: list[Likelihood] = []
        logged = self._gather(tables)
        for model in self.models:
            self._gather_model(model, logged)
        self.inputs: dict[str, Input] = {}
        for name, parameter in system.parameters.items():
            with located(f"parameters.{name}"):
                table, own = tables.get(name) or ParameterTable.parse({}), [f for f in self.feeds if name in f.names]
                if any(feed.pooled for feed in own):
                    self._add_pooled(parameter, table, own, logged[name])
                else:
                    self._add(parameter, table, logged[name], needed=name in needed)
        internal = [member for model in self.models for member in self._derive_inputs(model)]
        members = {name: each.member for name, each in self.inputs.items() if each.member}
        members |= {each.name: each for each in internal}
        self.posterior = Posterior(
            [each.unknown for each in self.inputs.values() if each.unknown],
            link(
                members, self._terms, {name: each.value for name, each in self.inputs.items() if each.value is not None}
            ),
            [each.pool for each in self.inputs.values() if each.pool],
        )

    @property
    def fixed(self) -> dict[str, float]:
        """The model's parameters that are known exactly."""
        return {
            n: each.value for n, each in self.inputs.items() if each.value is not None and n in self.system.parameters
        }

    def _add_model(
        self, name: str, table: ParameterModelTable, scenario: Scenario, tables: Mapping[str, ParameterTable]
    ) -> None:
        """Its logs leave `feeds`, whose likelihoods and checks all take a parameter as constant."""
        own = [feed for feed in self.feeds if feed.target == name]
        with located(f"parameters.{name}"):
            if not own:
                raise InputError("a trend or covariates need a log, and here it has none.")
            model, self._model_notes[name] = build_parameter_model(table, own, scenario, tables)
        self.feeds = [feed for feed in self.feeds if feed.target != name]
        self.models.append(model)

    def _gather_model(self, model: ParameterModel, logged: Mapping[str, Logged]) -> None:
        events, exposure = (
            np.concatenate(each) for each in zip(*map(events_and_exposure, model.observations), strict=True)
        )
        times = Times.joined([each.times or Times.of_counts(*events_and_exposure(each)) for each in model.observations])
        for key, guess in default_priors.of_fields(model.family, default_priors.size_of(times)).items():
            own = logged[model.fields[key]]
            if own.joint or own.total:
                raise InputError(
                    f"parameters.{model.name}: a trend or covariates cannot be combined with a log of states or "
                    "inspections, or with a log that feeds it under another name."
                )
            own.joint, own.is_timed, own.guess = True, True, guess
            own.quantity = "rate" if model.family == "exponential" else None
            own.facts = {"events": int(events.sum())} | (
                {} if times.has_intervals else {"exposure": float(exposure.sum())}
            )
        self._add_term(model.likelihood())

    def _derive_inputs(self, model: ParameterModel) -> list[Member]:
        """Put the values in the scenario and the coefficients among the inputs, and give what is sampled for them."""
        internal, first = list(model.members), self.inputs[next(iter(model.fields.values()))]
        first.notes = [*first.notes, *self._model_notes[model.name]]
        for key, flat in model.fields.items():
            if derived := model.scenario_values.get(flat):
                known = self.inputs[flat]
                assert known.member is not None
                internal.append(replace(known.member, name=model.baselines[key], is_internal=True))
                self.inputs[flat] = replace(known, member=None, derived=derived)
        for each in model.coefficients:
            parameter = Parameter("coefficient", kind="real", meaning=each.meaning)
            self.inputs[each.value.name] = Input(
                parameter, None, first.facts, each.unit, None, 1.0, derived=each.value, derived_prior=each.prior
            )
        return internal

    def _add_term(self, term: Likelihood) -> None:
        repeats = sum(each.name.startswith(term.name) for each in self._terms)
        self._terms.append(replace(term, name=f"{term.name}:{repeats + 1}") if repeats else term)

    def _gather(self, tables: Mapping[str, ParameterTable]) -> dict[str, Logged]:
        logged: dict[str, Logged] = defaultdict(Logged)
        timed: dict[tuple[str, ...], list[Feed]] = defaultdict(list)
        for feed in self.feeds:
            name = feed.names[0]
            if feed.counted and feed.seen.total:
                with located(f"parameters.{name}"):
                    logged[name].total = combine(logged[name].total, feed.seen.total)
                logged[name].counted = combine(logged[name].counted, feed.counted)
            elif not feed.is_fitted:
                if name not in tables:
                    raise InputError(
                        f"parameters.{feed.target}: a fixed time cannot be fitted. Give its `value`, or another `dist`."
                    )
                logged[name].facts = {"events": feed.seen.times.events if feed.seen.times else 0}
            elif feed.has_term:
                self._add_term(feed.term(f"{feed.target}:times"))
                timed[feed.names].append(feed)
            for each in feed.names:
                logged[each].discount = max(logged[each].discount, feed.discount)
        for evidence in self.chains:
            self._add_term(expression_term(evidence, evidence.chain, "states:log_likelihood"))
            self._gather_chain(evidence, logged)
        for results in self.inspections:
            self._add_term(expression_term(results, self.system, "inspections:log_likelihood"))
            self._gather_inspections(results, logged)
        for feeds in timed.values():
            times = Times.joined([feed.seen.times for feed in feeds if feed.seen.times])
            spread = [name for key, name in feeds[0].fields.items() if key in ("shape", "sigma")]
            if are_all_equal(times) and any(name not in tables for name in spread):
                raise InputError(
                    f"parameters.{feeds[0].target}: its times are all equal, so show no spread to fit. Give "
                    f'{spread[0]} a value or a prior, log the times as intervals, or use dist = "deterministic".'
                )
            facts: dict[str, float] = {"events": times.events, "censored": int(times.weight[~times.ended].sum())}
            facts |= {} if times.has_intervals else {"exposure": times.exposure.exposure}
            for key, guess in default_priors.of_fields(feeds[0].family, default_priors.size_of(times)).items():
                own = logged[feeds[0].fields[key]]
                own.joint, own.guess, own.facts = True, guess, own.facts | facts
                own.quantity = "rate" if feeds[0].family == "exponential" else None
                own.is_timed = True
                if feeds[0].by_mean:
                    own.quantity, own.guess = None, default_priors.of_positive(default_priors.size_of(times).time)
        return logged

    def _gather_inspections(self, evidence: InspectionEvidence, logged: Mapping[str, Logged]) -> None:
        size = default_priors.size_of(evidence.spans)
        guesses = {
            slot.names[key]: guess
            for slot in self.system.slots.values()
            for key, guess in default_priors.of_fields(slot.family, size).items()
        }
        for name in evidence.parameters:
            own, kind = logged[name], self.system.parameters[name].kind
            usual = (
                default_priors.of_rate(1 / size.time, size.fastest)
                if kind == "rate"
                else default_priors.of_probability()
            )
            own.joint, own.guess = True, guesses.get(name, usual)
            own.quantity = kind if kind in ("rate", "probability") else None
            own.facts = own.facts | {"inspections": own.facts.get("inspections", 0) + evidence.count}

    def _gather_chain(self, evidence: ChainEvidence, logged: Mapping[str, Logged]) -> None:
        kinds, fastest = quantities(evidence.chain), max(each.fastest for each in self.chains)
        guesses = {
            "rate": default_priors.of_rate(evidence.typical, fastest),
            "squared rate": default_priors.of_positive(evidence.typical**2, 6.0),
            "time": default_priors.of_positive(1 / evidence.typical, 4.0),
            "probability": default_priors.of_probability(),
            "factor": default_priors.of_positive(1.0, 2.0),
        }
        for name in evidence.parameters:
            own = logged[name]
            own.joint, own.quantity, own.guess = True, kinds.get(name), guesses.get(kinds.get(name, ""))
            own.facts = {"changes_of_state": own.facts.get("changes_of_state", 0) + evidence.changes}

    def _add(self, parameter: Parameter, table: ParameterTable, logged: Logged, *, needed: bool) -> None:
        name = parameter.name
        known = inputs.resolve(parameter, table, logged, needed=needed)
        about_a_rate = isinstance(known.evidence, Exposure) or (logged.is_timed and logged.quantity == "rate")
        if parameter.kind != "rate" and about_a_rate and self.system.only_slows(name):
            raise InputError(
                "its evidence is about a rate (events per unit of time), but the model uses it like a mean "
                f'time: its moves get slower as {name} grows. Write them with a rate, not "1 / {name}".'
            )
        is_described = self.system.simulator is not None and parameter.kind != "rate" and "." not in name
        if is_described and about_a_rate:
            raise InputError(
                f"its evidence is about a rate (events per unit of time), but it is the {parameter.meaning}."
            )
        slot, _, key = name.rpartition(".")
        if slot in self.system.slots:
            field = FAMILIES[self.system.slots[slot].family].FIELDS[key]
            known.unit = {1: "time", -1: "rate"}.get(field.dimension or 0, "other")
            if not self.system.slots[slot].is_time:
                known.unit, known.facts = "other", known.facts and {"events": known.facts["events"]}
            if table.evidence and field.kind != "rate":
                raise InputError(
                    "events are evidence only about a constant rate. Fit this distribution to a log of times."
                )
        elif name in self.system.traits.mean_times:
            known.unit = "time"
        elif parameter.meaning and parameter.default is not None and not known.facts and parameter.kind != "rate":
            # A model that describes a parameter would have declared a rate as one.
            known.unit = "probability" if parameter.kind == "probability" else "other"
        if known.is_known or known.evidence:
            self.inputs[name] = known

    def _add_pooled(self, parameter: Parameter, table: ParameterTable, feeds: Sequence[Feed], logged: Logged) -> None:
        if table.value is not None or table.prior:
            raise InputError("it is pooled, so takes no value or prior of its own. Give its log `hyperpriors`.")
        if table.evidence or logged.joint or not all(feed.pooled for feed in feeds):
            raise InputError('it is pooled, so all its evidence must be by group, in logs with pooling = "partial".')
        if not (logged.total and logged.total.size):
            raise InputError("it is pooled, but its groups have no exposure.")
        pool = build_pool(parameter.name, feeds)
        self._add(parameter, table, logged, needed=True)
        own = self.inputs[parameter.name]
        notes = [note for note in own.notes if note.level == "warning"]
        message = f"{pool.name} is partially pooled: its figures, and the measures that use it, describe a new group."
        self.inputs[pool.name] = replace(
            own, unknown=None, pool=pool, notes=[*notes, info("partially_pooled", message)]
        )
        self._add_term(pool.term)
        stated, guesses = read_hyperpriors(pool, feeds), default_priors.of_hyperparameters(logged.total)
        if logged.total.events in (0, logged.total.size if pool.of_trials else 0) and len(stated) < len(guesses):
            raise InputError(
                "no group has an event, or all have nothing else, so nothing shows how they differ. "
                "Leave `pooling` out, or give both `hyperpriors`."
            )
        for key, name in pool.hyperparameters.items():
            with located(f"hyperpriors.{key}"):
                hyper = Parameter(name, kind="positive", meaning=_HYPER_MEANINGS[key])
                data = Logged(joint=True, guess=guesses[key], facts={"groups": int(sum(pool.copies.values()))})
                self.inputs[name] = inputs.resolve(
                    hyper, stated.get(name) or ParameterTable.parse({}), data, needed=True
                )
                self.inputs[name].unit, self.inputs[name].notes = "time" if key == "rate" else "other", []


def by_log(feeds: Sequence[Feed]) -> dict[str, Groups]:
    """For each parameter that several logs count, those logs as groups."""
    totals = defaultdict(list)
    for feed in feeds:
        if feed.counted and not feed.pooled:
            totals[feed.names[0]].append((feed.counted.events, feed.counted.size))
    return {
        name: Groups("log", None, np.array(rows)[:, 0], np.array(rows)[:, 1], np.ones(len(rows)), timed=True)
        for name, rows in totals.items()
        if len(rows) > 1
    }


def _across_logs(feeds: list[Feed]) -> list[Feed]:
    """Logs that disagree are discounted for that too. A few totals say too little of their spread to do so always."""
    factors = {}
    for name, groups in by_log(feeds).items():
        check = check_overdispersion(groups)
        if check and (check.p_value or 0) < FALSE_ALARMS:
            factors[name] = dispersion.of_groups(groups, trials=any(f.is_trials for f in feeds if name in f.names))
    return [
        replace(feed, discount=feed.discount * factors[feed.names[0]]) if feed.names[0] in factors else feed
        for feed in feeds
    ]
