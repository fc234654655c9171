"""Making every check that a study's data allow, and saying what a failed one means for its measures."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from bayesrel.checks import families, priors, spread, trend
from bayesrel.checks.check import FALSE_ALARMS, Check
from bayesrel.inference import dispersion
from bayesrel.inference.times import FITTED
from bayesrel.logs.evidence import Observations
from bayesrel.logs.reading import Reading
from bayesrel.study.feeds import Feed
from bayesrel.study.knowledge import Knowledge, by_log
from relmodels.parameters import Array


def run_checks(knowledge: Knowledge, readings: Sequence[Reading], draws: Mapping[str, Array]) -> list[Check]:
    """Checks of one code share the false alarms between them, so that their rate holds for the whole study."""

    def inferred(names: Sequence[str]) -> bool:
        return any(name in draws for name in names)

    checks = [
        check for feed in knowledge.feeds if inferred(feed.names) and feed.family in FITTED for check in _of_feed(feed)
    ]
    for seen in (each for reading in readings for each in reading.observations if each.in_state):
        if seen.times and inferred(seen.parameters) and not any(knowledge.inputs[n].pool for n in seen.parameters):
            checks += _labelled(families.check_family(seen.times, "exponential"), seen, seen.parameters)
    for name, groups in by_log(knowledge.feeds).items():
        if inferred([name]) and (check := spread.check_spread(groups)):
            checks.append(replace(check, parameters=(name,), subject="logs"))
    checks += _of_priors(knowledge, draws)
    made = Counter(check.code for check in checks)
    for check in checks:
        if check.p_value is not None:
            check.threshold = FALSE_ALARMS / made[check.code]
            check.failed = check.p_value < check.threshold
    return checks


def _labelled(check: Check | None, seen: Observations, names: tuple[str, ...], subject: str = "") -> list[Check]:
    return [replace(check, parameters=names, log=seen.source, subject=subject or seen.subject)] if check else []


def _of_feed(feed: Feed) -> Iterator[Check]:
    seen, times, groups = feed.seen, feed.seen.times, feed.groups
    shape = families.check_family(times, feed.family) if times and not feed.pooled else None
    yield from _labelled(shape, seen, feed.names)
    # Times that vary more than exponential ones would by themselves make units differ, and events bunch.
    irregular = bool(shape and shape.p_value is not None and shape.p_value < FALSE_ALARMS)
    if seen.history and feed.counted:
        strata = (
            None if not (feed.pooled and groups) else seen.history.units if groups.of_spell is None else groups.of_spell
        )
        factor = dispersion.of_spells(times, times.watched) if irregular and times else 1.0
        yield from _labelled(trend.check_trend(seen.history, strata, factor), seen, feed.names, "events")
    elif seen.history and times and feed.hazards is not None and not (shape and shape.failed):
        yield from _labelled(trend.check_renewal_trend(seen.history, times, feed.hazards), seen, feed.names, "events")
    if groups and not feed.pooled and not (irregular and groups.timed and groups.by == "unit"):
        factor = (
            dispersion.within_groups(times, groups) if irregular and times and feed.counted and groups.timed else 1.0
        )
        check = spread.check_spread(groups, trials=feed.is_trials, dispersion=factor)
        yield from _labelled(check, seen, feed.names, f"{groups.by}s")


def _of_priors(knowledge: Knowledge, draws: Mapping[str, Array]) -> Iterator[Check]:
    found: list[tuple[str, Check | None]] = []
    for each in knowledge.posterior.singles:
        if (
            each.evidence
            and each.evidence.size
            and knowledge.inputs[each.name].prior_source == "stated"
            and each.prior.is_proper
        ):
            found += [
                (each.name, priors.check_conflict(each.prior, each.evidence)),
                (each.name, priors.check_dominance(each)),
            ]
    for joint in filter(lambda each: each.members, knowledge.posterior.joints):
        for member in joint.members:
            if knowledge.inputs[member.name].prior_source == "stated" and member.prior.is_proper:
                found.append((member.name, priors.check_conflict(member.prior, joint.fit.estimates[member.name])))
        found += priors.check_joint_dominance(joint, draws).items()
    return (replace(check, parameters=(name,), subject="prior") for name, check in found if check)
