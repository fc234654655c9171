"""Event simulations of the inspected systems. They follow each description in words, and use none of its formulas."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from relmodels.core.inspections import FAILED, NEW, WORKING, mode_label
from relmodels.core.simulation import Drawn, Run


def _cycles(duration: float, cycle: Callable[[Run, float], float]) -> Run:
    """`cycle` takes the time at which the system is new, and gives the next such time."""
    run, now = Run(duration), 0.0
    while run.goes_on(now):
        if not run.findings or run.findings[-1][1] != WORKING:
            run.findings.append((now, NEW))
        now = cycle(run, now)
    return run


def _inspections(run: Run, p: Drawn, start: float, gaps: Iterable[float]) -> Iterator[float]:
    """The times of a cycle's inspections. The last is the first beyond the observation window."""
    for time in itertools.islice(itertools.accumulate(gaps, initial=start), 1, None):
        run.cost += p.inspection_cost
        yield time
        if not run.goes_on(time):
            return


def _shrinking(p: Drawn, reductions: int) -> Iterator[float]:
    return (p.inspection_interval * p.interval_ratio ** min(k, reductions) for k in itertools.count())


def _after(p: Drawn, rate: float) -> float:
    return p.rng.exponential() / rate if rate else math.inf


def _first(times: Sequence[float]) -> tuple[float, int]:
    return min((time, mode) for mode, time in enumerate(times))


def _repaired(run: Run, failure: float, found: float, label: str, repair: float, costs: tuple[float, float]) -> float:
    """`costs` are per unit of time in repair, and failed but not yet found."""
    run.findings.append((found, label))
    run.outages.append((min(failure, found), found + repair))
    run.cost += costs[0] * repair + costs[1] * max(found - failure, 0)
    return found + repair


def on_fixed_dates(p: Drawn, duration: float) -> Run:
    def cycle(run: Run, start: float) -> float:
        life, mode = _first([each() for each in p.lifetimes])
        date = (math.floor(start / p.inspection_interval + 1e-9) + 1) * p.inspection_interval
        if start + life > date:
            run.findings.append((date, WORKING))
            return float(date)
        return _repaired(run, start + life, date, mode_label(mode, len(p.lifetimes)), p.repair_times[mode](), (0, 0))

    return _cycles(duration, cycle)


def group_with_modes(units: int, needed: int, p: Drawn, duration: float) -> Run:
    def cycle(run: Run, start: float) -> float:
        life, mode = sorted(_first([each() for each in p.lifetimes]) for _ in range(units))[units - needed]
        test, label = start + p.inspection_interval, mode_label(mode, len(p.lifetimes))
        run.cost += p.inspection_cost
        if start + life > test:
            run.findings.append((test, WORKING))
            return float(test)
        costs = p.repair_time_cost[mode] + p.downtime_cost, p.downtime_cost
        return _repaired(run, start + life, test, label, p.repair_times[mode](), costs)

    return _cycles(duration, cycle)


def degrading_group(units: int, degraded_at: int, failed_at: int, p: Drawn, duration: float) -> Run:
    def cycle(run: Run, start: float) -> float:
        failures = sorted(start + _after(p, p.failure_rate) for _ in range(units))
        for time in _inspections(run, p, start, itertools.repeat(p.inspection_interval)):
            count = sum(each <= time for each in failures)
            if count >= degraded_at:
                state = "failed" if count >= failed_at else "degraded"
                repair, charge = _after(p, getattr(p, f"{state}_repair_rate")), getattr(p, f"{state}_repair_time_cost")
                costs = charge + p.downtime_cost, p.downtime_cost
                return _repaired(run, failures[failed_at - 1], time, f"{count} failed", repair, costs)
            run.findings.append((time, f"{count} failed"))
        return math.inf

    return _cycles(duration, cycle)


def shrinking_checks(reductions: int, p: Drawn, duration: float) -> Run:
    def cycle(run: Run, start: float) -> float:
        failure = start + p.lifetime()
        for time in _inspections(run, p, start, _shrinking(p, reductions)):
            if time >= failure:
                costs = p.repair_time_cost + p.downtime_cost, p.downtime_cost
                return _repaired(run, failure, time, FAILED, p.repair_time(), costs)
            run.findings.append((time, WORKING))
        return math.inf

    return _cycles(duration, cycle)


def degrading_unit(reductions: int, p: Drawn, duration: float) -> Run:
    def cycle(run: Run, start: float) -> float:
        degrades, (failure, cause) = start + _after(p, p.degradation_rate), (start + _after(p, p.shock_rate), "shock")
        if degrades < failure:
            rates = {"wear": p.degraded_wear_failure_rate, "shock": p.degraded_shock_rate}
            failure, cause = min((degrades + _after(p, rate), each) for each, rate in rates.items())
        for time in _inspections(run, p, start, _shrinking(p, reductions)):
            if time >= failure:
                costs = p.failed_repair_time_cost, p.downtime_cost
                return _repaired(run, failure, time, cause, p.failed_repair_time(), costs)
            if time >= degrades:
                return _repaired(
                    run, time, time, "degraded", p.degraded_repair_time(), (p.degraded_repair_time_cost, 0)
                )
            run.findings.append((time, "normal"))
        return math.inf

    return _cycles(duration, cycle)


def buffered_unit(p: Drawn, duration: float) -> Run:
    def cycle(run: Run, start: float) -> float:
        life, mode = _first([_after(p, rate) for rate in p.failure_rate])
        test, harm = start + p.inspection_interval, start + life + p.downtime_threshold
        run.cost += p.inspection_cost
        if start + life > test:
            run.findings.append((test, WORKING))
            return float(test)
        label, costs = mode_label(mode, len(p.failure_rate)), (p.repair_time_cost[mode], p.downtime_cost)
        end = _repaired(run, harm, test, label, p.repair_times[mode](), costs)
        run.outages[-1:] = [(harm, end)] if harm < end else []
        return end

    return _cycles(duration, cycle)


def imperfect_tests(p: Drawn, duration: float) -> Run:
    """Tests and false alarms take their mean times, and stop the timer of the findings and of the duration."""
    stopped = 0.0

    def cycle(run: Run, opening: float) -> float:
        nonlocal stopped
        life, is_hidden = p.lifetime(), p.rng.random() < p.hidden_failure_prob
        failure = math.inf  # on the calendar
        for age in (k * p.inspection_interval for k in itertools.count(1)):
            if life <= age and failure == math.inf:
                failure = opening + life + stopped
            if life <= age and not is_hidden:
                age, result = life, "breakdown"
                break
            probability, began = p.rng.random(), opening + age + stopped
            is_false = life > age and probability < p.false_alarm_prob
            stopped += p.inspection_time + is_false * p.false_alarm_time
            run.cost += p.inspection_cost + is_false * p.false_alarm_cost
            if life <= age and probability >= p.missed_detection_prob:
                result = FAILED
                break
            if life > age and opening + age + stopped > began:
                run.outages.append((began, opening + age + stopped))
            run.findings.append((opening + age, "false alarm" if is_false else WORKING))
            if not run.goes_on(opening + age):
                if failure < math.inf:
                    run.outages.append((failure, math.inf))
                return math.inf
        repair = p.mean_repair_time * p.rng.exponential()
        run.findings.append((opening + age, result))
        run.outages.append((failure, opening + age + stopped + repair))
        run.cost += p.repair_cost + p.downtime_cost * (age - life)
        return float(opening + age + repair)

    return _cycles(duration, cycle)
