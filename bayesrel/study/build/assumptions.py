"""The notes on what a study takes for granted in joining its logs to its model."""

from collections.abc import Iterator, Mapping, Sequence

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.likelihoods.lifetimes import shortest
from bayesrel.inference.model import Model
from bayesrel.inference.widening import reasons_text
from bayesrel.logs.kinds.downtime import DowntimeLog
from bayesrel.logs.reading import Reading
from bayesrel.study import model_values
from bayesrel.study.build.specification import Specification
from bayesrel.study.plan import Plan
from bayesrel.wording import plural
from relmodels import System
from relmodels.core.capabilities import HasComponents
from relmodels.distributions import FAMILIES
from relmodels.errors import listing, toml_key

_MANY_RUNNING = 0.1  # of the durations
_MANY_PARAMETERS = 12


def of_study(
    plan: Plan, readings: Sequence[Reading], model: Model, specifications: Mapping[str, Specification]
) -> Iterator[Diagnostic]:
    system, table = plan.system, plan.table
    for name in dict.fromkeys(_published_variants(system)):
        yield warning(
            "published_variant",
            f'{name} has variant = "published", which reproduces its source, with the errors or approximations that '
            f"`bayesrel models {name}` lists. Leave `variant` out for the answer that the described system has.",
        )
    yield from model_values.notes_on(system, plan.stated, model.fixed)
    for reading in readings:
        if isinstance(reading.log, DowntimeLog) and not system.traits.independent_units:
            yield warning(
                "outage_log_bias",
                f"{reading.sheet.name}: an outage log takes every unit that is not down as running, and all of an "
                "outage as repair. If units wait as spares or for a repairer, as they can in this model, "
                f"{' and '.join(reading.facts['feeds'])} come out too low. To avoid that, log the system's own states, "
                'with kind = "states".',
            )
    for name, slot in system.slots.items():
        whole = table.parameters.get(name.partition("[")[0])
        is_listed = isinstance(whole, list | tuple) and "[" in name
        stated = whole[int(name.partition("[")[2][:-1])] if is_listed else table.parameters.get(name)  # type: ignore[index]
        is_chosen = (
            isinstance(stated, Mapping) and "dist" in stated
        ) or system.traits.stated.keys() & slot.names.values()
        if not is_chosen and specifications.keys() & slot.names.values():
            title = FAMILIES[slot.family].TITLE
            yield info(
                "family_assumed",
                f"{name} is taken as {title}. For another family, set `dist` under [parameters.{toml_key(name)}].",
            )
    for dataset in model.datasets:
        if dataset.is_timed:
            yield from _of_times(dataset)
    for block in model.blocks:
        if block.fixed and not block.coefficients and not block.fixed.keys() - system.parameters.keys():
            message = f"the study fixes {', '.join(block.fixed)}, so what the logs say of that is not used."
            yield warning("evidence_unused", message)
    if defaults := [name for name, each in specifications.items() if each.prior_source == "default"]:
        yield info(
            "default_prior",
            f"the study gives no prior for {', '.join(defaults)}, so a wide one was scaled to the data.",
        )
    yield from _of_widening(model)
    if table.robust is True:
        yield from _of_unwidened(model, specifications)


def of_parameters(specifications: Mapping[str, Specification]) -> list[Diagnostic]:
    """Where many parameters have only a prior, one note names them."""
    notes = [note for each in specifications.values() for note in each.notes]
    names = [note.parameters[0] for note in notes if note.code == "no_evidence"]
    if len(names) <= _MANY_PARAMETERS:
        return notes
    message = f"{len(names):,} parameters have no data, so their posteriors are their priors: {listing(names)}."
    return [*(note for note in notes if note.code != "no_evidence"), info("no_evidence", message, parameters=names)]


def _published_variants(system: System) -> Iterator[str]:
    if system.structure.get("variant") == "published":
        yield system.name
    if isinstance(system, HasComponents):
        for component in system.components.values():
            yield from _published_variants(component)


def _of_times(dataset: Dataset) -> Iterator[Diagnostic]:
    times, source = dataset.observations.times, dataset.observations.source
    assert times is not None
    if zeros := times.weight[times.upper == 0].sum():
        yield info(
            "zero_times",
            f"{source}: a fitted distribution cannot have times of exactly 0, so {plural(zeros, 'time')} of 0 among "
            f"the {dataset.observations.subject} counted as below {shortest(times) / 2:.3g}, half the shortest other.",
        )
    running = times.weight[times.running].sum()
    if running and getattr(dataset.log, "new_at_start", None) is None:
        is_first = dataset.observations.history is not None
        message = (
            f"{source}: {running:,.0f} of the {dataset.observations.subject} began before observation, and were "
            "taken as met at a random moment."
        )
        if is_first:
            message += " Set new_at_start = true if the units were new then, or false to confirm this."
        is_serious = is_first and running > _MANY_RUNNING * times.weight.sum()
        yield Diagnostic("age_unknown", "warning" if is_serious else "info", message)


def _of_widening(model: Model) -> Iterator[Diagnostic]:
    for dataset in (each for each in model.datasets if each.dispersion > 1):
        source, factor = dataset.observations.source, dataset.dispersion
        yield info(
            "intervals_widened",
            f"{source}: the evidence on {dataset.target} counts for {factor:.3g} times less, since "
            f"{reasons_text(each.cause for each in dataset.widening.reasons)}. Intervals from it are about "
            f"{factor**0.5:.2g} times as wide as the textbook's.",
            parameters=dataset.names,
            log=source,
            values={"dispersion": factor},
        )


def _of_unwidened(model: Model, specifications: Mapping[str, Specification]) -> Iterator[Diagnostic]:
    measured = {
        name for dataset in model.datasets if not dataset.pooled and dataset.shows_spread for name in dataset.names
    }
    pooled = {name for effect in model.group_effects for name in (effect.name, *effect.hyperparameters.values())}
    pooled |= {name for each in model.parameters if each.frailty for name in each.fields.values()}
    measured |= {each.name for parameter in model.parameters for each in parameter.reported}
    if others := [
        n for n, each in specifications.items() if each.facts and each.value is None and n not in measured | pooled
    ]:
        message = (
            f"robust = true has not widened {', '.join(others)}: that takes counted events of several units, "
            f"rows or durations."
        )
        yield warning("not_widened", message)
