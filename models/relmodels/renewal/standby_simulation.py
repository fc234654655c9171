"""An event simulation of the two physical units of a cold standby."""

import math

from relmodels.core.simulation import Drawn, Run


def simulate(spares: int, repairers: int, periodic: bool, p: Drawn, duration: float) -> Run:
    def noticed(time: float) -> float:
        return math.ceil(time / p.inspection_interval - 1e-9) * p.inspection_interval if periodic else time

    run, now = Run(duration), 0.0
    ready, free = [0.0] * (spares + 1), [0.0] * repairers  # when each unit, and each repairer, is known to be so
    while run.goes_on(now):
        life, repair = p.lifetime(), p.repair_time()
        failure = now + life
        if math.isinf(failure):
            run.record_period("lifetime", now, life)
            break
        start = max(noticed(failure), min(free))
        run.record_period("lifetime", now, life)
        run.record_period("repair_time", start, repair)
        ready[ready.index(min(ready))] = free[free.index(min(free))] = (
            noticed(start + repair) if repair < math.inf else repair
        )
        now = max(noticed(failure), min(ready))
        if now > failure:
            run.outages.append((failure, now))
    return run
