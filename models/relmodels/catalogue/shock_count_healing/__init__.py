"""A count that one stream of events raises and another lowers, where the gaps of both may have any distribution.

`expansion` writes each distribution as a matrix, so that the `levels` of the count and the two timers evolve as one
linear system. `kernel` solves with that system again and again, through `resolvent`. From those solves `passage` reads
moments and counts, and `curve` whole distributions of times. `error_control` repeats a formula with fewer terms to
estimate its error, and `policies` are such formulas. `simulation` shares none of this.
"""

from relmodels.catalogue.shock_count_healing.model import ENTRY

__all__ = ["ENTRY"]
