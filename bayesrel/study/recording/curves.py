"""Reliability and availability over time, with bands, from as many of a result's draws as their cost allows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.inference.posterior import Posterior
from bayesrel.results.plot_data import Curve
from bayesrel.study.recording import time_grid
from bayesrel.time_units import YEAR, TimeUnit
from fuzzyrel.propagation import cut_ends, sort_inputs
from relmodels import InputError, System, accuracy
from relmodels.errors import listing
from relmodels.measures import MAINTAINED, split_measure_key
from relmodels.parameters import Array

MEASURES = ("reliability", "point_availability")

# Seconds are counted by `System.cost`, never timed, so a curve does not depend on the machine.
_SECONDS, _SECONDS_AT_MOST, _PROBING_SECONDS = 3.0, 12.0, 0.6
_MOST_DRAWS, _FEWEST_DRAWS, _IN_THE_TAILS = 2_000, 80, 4
_MOST_TIMES, _FEWEST_TIMES, _MOST_PROBES = 45, 11, 201
_CUT_TIMES, _EVALUATIONS_A_CUT = 5, 400
_LONGEST = 100 * YEAR
_COARSE = 0.05  # of a curve's range, between it and its straight lines


def curves_of(
    system: System, posterior: Posterior, unit: TimeUnit, asked: Sequence[str], *, has_decision: bool
) -> dict[str, Curve]:
    """Each of the `MEASURES` that the model has. `asked` are the study's measures, whose times the curves take in."""
    found, names = {}, [name for name in MEASURES if name in system.measures]
    follows_policy = has_decision or any(key.startswith(MAINTAINED) for key in asked)
    if (
        follows_policy
        and "reliability" in names
        and (twin := system.under_policy("reliability", [*posterior.fixed, *posterior.draws]))
    ):
        names.insert(0, twin)
    for name in names:
        times = [t for each, t in map(split_measure_key, asked) if t and each.replace("un", "", 1) == name]
        try:
            found[name] = _Tracer(system, posterior, name).curve(unit, max(times, default=0.0))
        except InputError as error:
            found[name] = Curve(notes=[f"It cannot be drawn: {error}"])
    return found


class _Tracer:
    def __init__(self, system: System, posterior: Posterior, name: str) -> None:
        self.posterior, self.system, self.name = posterior, system, name
        self.measure = self.system.measures[name].complement or name
        self.medians = {key: float(np.median(each)) for key, each in posterior.draws.items()} | dict(posterior.fixed)
        self.needed = self.system.required_parameters(self.measure)
        if unknown := [each for each in self.needed if each not in self.medians]:  # a default must not stand in
            raise InputError(f"the study says nothing of {listing(unknown)}.")
        self.cost = max(self.system.cost(self.measure), 1e-9)
        self.fewest = max(_FEWEST_DRAWS, round(_IN_THE_TAILS / (1 - posterior.level)))
        self.probes = int(np.clip(_PROBING_SECONDS / self.cost // 10 * 10 + 1, _FEWEST_TIMES, _MOST_PROBES))

    def shortfall(self, times: Array, draws: Mapping[str, Array] | None = None) -> Array:
        values = {name: self.medians[name] for name in self.needed} | dict(draws or {})
        return self.as_shortfall(self.system.evaluate(self.measure, t=times, parameters=values))

    def as_shortfall(self, values: Array) -> Array:
        return np.clip(1 - values if self.measure == self.name else values, 0, 1)

    def curve(self, unit: TimeUnit, asked: float) -> Curve:
        most = int(np.clip(_SECONDS_AT_MOST / self.cost / self.fewest, _FEWEST_TIMES, _MOST_TIMES))
        with accuracy.collecting():  # only the shape matters here
            times, typical, missed = time_grid.telling_times(self.shortfall, self.end(unit, asked), self.probes, most)
        with accuracy.collecting() as rough:
            middle, band, draws, notes = self.band(times, typical)
            cut_times, support = self.support(times)
        if missed > _COARSE:
            notes.append("The curve has finer detail than these times show.")
        notes += [f"Some values may miss the model's stated accuracy: {each.cause}" for each in rough]
        notes += [f"{each[:1].upper()}{each[1:]}" for each in self.system.caveats([self.name]).values()]
        if self.system.measures[self.name].ignores_policy:
            notes.append("It is that of a system with no preventive maintenance.")
        return Curve(times.tolist(), middle.tolist(), band, draws, cut_times, support, list(dict.fromkeys(notes)))

    def end(self, unit: TimeUnit, asked: float) -> float:
        """A time that the study asks about is in view, unless it would squeeze the rest into a corner."""
        life = self.mean_life()
        longest = max(_LONGEST / unit.seconds if unit.seconds else 1e3 * (life or 1e6), 2 * asked)
        if self.name.endswith("reliability"):
            end = time_grid.end_of_life(self.shortfall, life or 1.0, longest)
            end = 2 * asked if 0 < asked < end / 20 else end
        else:
            end = time_grid.end_of_change(self.shortfall, min(3 * (life or math.inf), longest), self.probes)
        wanted = time_grid.rounded_up(asked if end < asked < 2 * end else end)
        try:  # rounding up may have taken it past what the model can do
            self.shortfall(np.array([wanted]))
        except InputError:
            return end
        return wanted

    def mean_life(self) -> float | None:
        """A first guess at the scale of time."""
        for name in (f"{MAINTAINED}mttf" if self.name.startswith(MAINTAINED) else "mttf", "mean_up_time"):
            try:
                values = {each: self.medians[each] for each in self.system.required_parameters(name)}
                if 0 < (life := float(self.system.evaluate(name, parameters=values))) < math.inf:
                    return life
            except (InputError, KeyError):
                continue
        if self.name.endswith("reliability") or "reliability" not in self.system.measures:
            return None
        try:
            return time_grid.end_of_life(_Tracer(self.system, self.posterior, "reliability").shortfall, 1.0, 1e9) / 3
        except InputError:
            return None

    def band(self, times: Array, typical: Array) -> tuple[Array, list[list[float]], int, list[str]]:
        """`typical` is the curve at the parameters' medians, which stands in where there can be no band."""
        drawn = [name for name in self.needed if name in self.posterior.draws and name not in self.posterior.fixed]
        total, each_draw = self.posterior.size, self.cost * len(times)
        if not drawn:
            return typical, [], 0, ["Every value that it depends on is fixed, so it has no band."]
        cause = "each draw would take too long. Ask for the measure at the times that matter to get its interval there."
        if each_draw * self.fewest <= _SECONDS_AT_MOST:
            count = min(max(min(int(_SECONDS / each_draw) // 20 * 20, _MOST_DRAWS), self.fewest), total)
            taken, tail = np.linspace(0, total - 1, count).astype(int), (1 - self.posterior.level) / 2
            try:
                values = self.shortfall(times, {name: self.posterior.draws[name].ravel()[taken] for name in drawn})
            except InputError as error:
                cause = str(error)
            else:
                # This rule puts a quantile where it holds its probability on average, however few the draws.
                middle, *ends = np.quantile(values, [0.5, tail, 1 - tail], axis=0, method="weibull")
                return middle, np.transpose(ends).tolist(), count, []
        return typical, [], 0, [f"The line is at the parameters' medians, and has no band: {cause}"]

    def support(self, times: Array) -> tuple[list[float], list[list[float]]]:
        """At a few times, where an expert has a say and the search is cheap."""
        given = {name: self.posterior.numbers.get(name, self.medians[name]) for name in self.needed}
        has_expert = any(name in self.posterior.experts for name in self.needed)
        if not has_expert or self.cost * _EVALUATIONS_A_CUT * _CUT_TIMES > _SECONDS:
            return [], []
        wanted = (np.arange(_CUT_TIMES) + 0.5) / _CUT_TIMES * times[-1]
        chosen, ends, widest = np.unique(times[np.abs(times - wanted[:, None]).argmin(axis=1)]), [], np.zeros(1)
        try:
            for t in chosen.tolist() if sort_inputs(self.system, self.measure, given)[0] else ():
                cut = cut_ends(self.system, f"{self.measure}(t={t!r})", widest, given)[0][0]
                ends.append(sorted(self.as_shortfall(cut).tolist()))
        except InputError:  # the cuts hold values that the model cannot take together
            return [], []
        return chosen.tolist() if ends else [], ends
