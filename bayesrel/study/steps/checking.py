"""Making every check that a study's data allow."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesrel.checks import families, overdispersion, priors, trend
from bayesrel.checks.check import FALSE_ALARMS, Check
from bayesrel.inference import dispersion
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import Times
from bayesrel.logs.reading import Reading
from bayesrel.study.build.feeds import Feed
from bayesrel.study.build.knowledge import Knowledge, by_log
from relmodels.parameters import Array

_MANY_RECORDS = 30


def run_checks(knowledge: Knowledge, readings: Sequence[Reading], draws: Mapping[str, Array]) -> list[Check]:
    """Checks of one code share the false alarms between them, so that their rate holds for the whole study."""
    feeds = [feed for feed in knowledge.feeds if feed.is_fitted and draws.keys() & feed.names]
    pooled, checks = {pool.name for pool in knowledge.posterior.pools}, []
    for reading in readings:
        stays = [each for each in reading.observations if each.in_state and draws.keys() & each.parameters]
        own = [Feed(each, reading.log, "exponential", {}) for each in stays if not pooled & {*each.parameters}]
        own += [feed for feed in feeds if feed.log is reading.log]
        irregular: set[str] = set()
        for feed in own:
            checks += _of_feed(feed, irregular, knowledge.fixed)
    checks += [*_across_logs(feeds), *_of_priors(knowledge, draws)]
    made = Counter(check.code for check in checks)
    for check in checks:
        if check.p_value is not None:
            check.threshold = FALSE_ALARMS / made[check.code]
            check.failed = check.p_value < check.threshold
    return checks


def _of_feed(feed: Feed, irregular: set[str], fixed: Mapping[str, float]) -> list[Check]:
    """Times that are not exponential would by themselves make units differ, and events bunch. That is allowed for.

    `irregular` gathers the parameters of one log whose times were found so.
    """
    seen, times, names = feed.seen, feed.seen.times, feed.names or feed.seen.parameters
    shape = families.check_family(times, feed.family) if times and not (feed.pooled or seen.across_states) else None
    if shape and shape.p_value is not None and shape.p_value < FALSE_ALARMS:
        irregular.update(names)
    found, odd = [(shape, seen.subject)], times if irregular.intersection(names) else None
    if (
        times
        and not feed.by_mean
        and (held := {key: fixed[name] for key, name in feed.fields.items() if name in fixed})
    ):
        found.append((families.check_fixed(times, feed.family, held), seen.subject))

    groups, steady = seen.groups if seen.in_state else feed.groups, feed.family == "exponential"
    events = f"ends of the {seen.subject}" if seen.in_state else "events"
    if seen.history and steady:
        factor = dispersion.of_records(odd, odd.watched) if odd else 1.0
        found.append(
            (trend.check_trend(seen.history, groups.of_record if feed.pooled and groups else None, factor), events)
        )
    elif seen.history and times and feed.hazards is not None and not (shape and shape.failed):
        found.append((trend.check_renewal_trend(seen.history, times, feed.hazards), events))
    if groups and not feed.pooled:
        by_records = odd and groups.timed and not odd.has_intervals
        # Where a few long durations make up a unit's time, its spread cannot be told from theirs.
        if not (odd and groups.timed and groups.by == "unit" and groups.events.mean() < _MANY_RECORDS):
            factor = dispersion.within_groups(odd, groups) if odd and by_records else 1.0
            subject = f"{groups.by}s" + f" in their {seen.subject}" * seen.in_state
            found.append(
                (overdispersion.check_overdispersion(groups, trials=feed.is_trials, dispersion=factor), subject)
            )
    return [replace(check, parameters=names, log=seen.source, subject=subject) for check, subject in found if check]


def _across_logs(feeds: Sequence[Feed]) -> Iterator[Check]:
    fitted = {feed.names: feed.family for feed in feeds if feed.has_term}
    found: dict[tuple[str, ...], Check | None] = {
        (name,): overdispersion.check_overdispersion(groups)
        for name, groups in by_log(feeds).items()
        if (name,) not in fitted
    }
    for names, family in fitted.items():
        found[names] = families.check_logs([_times_of(feed) for feed in feeds if feed.names == names], family)
    return (replace(check, parameters=names, subject="logs") for names, check in found.items() if check)


def _times_of(feed: Feed) -> Times:
    if feed.counted is None:
        assert feed.seen.times is not None
        return feed.seen.times
    return Times.of_counts(np.array([feed.counted.events]), np.array([feed.counted.size]))


def _of_priors(knowledge: Knowledge, draws: Mapping[str, Array]) -> Iterator[Check]:
    def is_stated(name: str, prior: Prior) -> bool:
        return knowledge.inputs[name].prior_source == "stated" and prior.is_proper

    found: list[tuple[str, Check | None]] = []
    for each in knowledge.posterior.singles:
        if each.evidence and each.evidence.size and is_stated(each.name, each.prior):
            found += [(each.name, priors.check_conflict(each.prior, each.evidence))]
            found += [(each.name, priors.check_dominance(each))]
    for joint in filter(lambda each: each.members, knowledge.posterior.joints):
        for member in joint.members:
            if not member.is_internal and is_stated(name := member.name, member.prior):
                estimate, median = joint.fit.estimates[name], float(np.median(draws[name]))
                found.append((name, priors.check_conflict(member.prior, estimate, median, member.whole_range)))
        if not joint.derived:
            found += priors.check_joint_dominance(joint, draws).items()
    return (replace(check, parameters=(name,), subject="prior") for name, check in found if check)
