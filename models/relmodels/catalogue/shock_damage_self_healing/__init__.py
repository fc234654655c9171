"""The first passage of fading shock damage over a strength that changes with age, on a fixed set of sampled paths.

A path's life jumps when a shock only just breaks the unit, so the paths' own derivatives miss most of the true one.
Here the strength is blurred by a small uniform shift, which is integrated out exactly. The estimate is then continuous
in every parameter, and its derivative estimates that of the measure.

`noise` gives each path its random numbers, `walk` its events, `ladder` the time at which it first reaches each level,
and `pieces` the lives that follow from the blur. `statistics` sums those up, `kernel` joins the steps and their
adjoints, and `estimates` makes checked expressions of them, for a `sampled` system. `simulation` shares none of this.
"""

from relmodels.catalogue.shock_damage_self_healing.model import ENTRY

__all__ = ["ENTRY"]
