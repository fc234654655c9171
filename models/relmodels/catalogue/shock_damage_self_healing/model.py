"""A unit whose shock damage heals while its strength ages, with an alarm before failure (Chatterjee 2022, ch. 5)."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.entry import Entry, Outline, cost, rate
from relmodels.catalogue.restoration import RESTORATION, with_replacement
from relmodels.catalogue.shock_damage_self_healing import simulation
from relmodels.catalogue.shock_damage_self_healing.estimates import Method, Sample, Stream, Unit
from relmodels.catalogue.shock_damage_self_healing.sampled import SampledSystem
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import Slot
from relmodels.errors import InputError
from relmodels.measures import Graph, Measure
from relmodels.parameters import Parameter, Requirement
from relmodels.schema import NonNegative, Number, Table, Whole, one_of

NAME = "shock_damage_self_healing"
GAPS = ("exponential", "weibull", "lognormal", "gamma", "inverse_gaussian", "erlang", "deterministic")
SIZES = (*GAPS, "normal")
MOST_MARGINS = 1_000


def _weibull(name: str, meaning: str, shape: float, scale: float, allowed: tuple[str, ...]) -> Slot:
    return Slot(name, meaning, "weibull", (("shape", shape), ("scale", scale)), allowed, is_time=allowed == GAPS)


INPUTS = (
    _weibull("shock_interarrival", "time between shocks", 2.0, 2 / math.sqrt(math.pi), GAPS),
    _weibull("shock_damage", "size of a shock", 10.0, 50 / math.gamma(0.2), SIZES),
    rate("healing_rate", 0.01, "rate at which a shock's damage fades"),
    Parameter("healing_duration", default=25, meaning='how long a shock heals, with healing = "finite"'),
    Parameter(
        "permanent_prob",
        kind="probability",
        default=0.2,
        meaning='a shock never heals, with permanent_shocks = "fraction"',
    ),
    _weibull("permanent_interarrival", 'time between the shocks of a "stream"', 2.0, 10 / math.sqrt(math.pi), GAPS),
    Slot(
        "permanent_damage",
        'size of a shock of a "stream"',
        "gamma",
        (("shape", 3.0), ("rate", 1.0)),
        SIZES,
        is_time=False,
    ),
    Parameter("initial_threshold", kind="positive", default=500, meaning="a, in the strength a + b t − c t² at age t"),
    Parameter("threshold_slope", kind="real", default=0, meaning="b, in the strength"),
    Parameter("threshold_curvature", default=0.02, meaning="c, in the strength"),
    Parameter("alarm_margin", default=12, meaning="the alarm sounds when damage comes this near the strength"),
    Parameter(
        "survival_target",
        kind="probability",
        default=0.9,
        meaning='the unit survives the wait, with delay = "quantile"',
    ),
    Parameter("replacement_delay", meaning='wait from alarm to replacement, with delay = "fixed"'),
    cost("installation_cost", 5000, "cost of each new unit"),
    cost("failure_cost", 1000, "extra cost of a failure"),
    cost("monitoring_cost", 50, "cost of monitoring per unit of time"),
    cost("operating_cost", 100, "cost of running per unit of time"),
    cost("revenue_rate", 200, "revenue per unit of time"),
    RESTORATION,
)
REQUIREMENTS = (
    Requirement(
        ("alarm_margin", "initial_threshold"), lambda d, a: d < a, "alarm_margin must be below initial_threshold"
    ),
    Requirement(("survival_target",), lambda g: (g > 0) & (g < 1), "survival_target must be above 0 and below 1"),
)


class Structure(Table):
    healing: Annotated[str, one_of("healing", "indefinite", "finite")] = Field(
        "indefinite", description='"indefinite", or "finite" where a shock heals only for healing_duration'
    )
    permanent_shocks: Annotated[str, one_of("permanent_shocks", "none", "fraction", "stream")] = Field(
        "none", description='shocks that never heal: "none", a random "fraction" of all, or a second "stream"'
    )
    delay: Annotated[str, one_of("delay", "quantile", "fixed")] = Field(
        "quantile", description='the wait after the alarm: the "quantile" that meets survival_target, or "fixed"'
    )
    margin_grid: list[NonNegative] = Field([8, 16, 0.1], description="from, to and step, for margin_averaged_delay")
    paths: Whole = Field(
        4_096, ge=256, le=2**20, description="sampled lives, best a power of 2; more are more accurate"
    )
    shocks: Whole = Field(2_048, ge=1, le=1_000_000, description="most shocks that are followed in one life")
    blur: Number = Field(
        0.01, ge=1e-6, le=0.1, description="smoothing, as a share of the strength; less gives noisier derivatives"
    )

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        grid = self.margin_grid
        if len(grid) != 3 or not grid[2] > 0 or not 0 <= (grid[1] - grid[0]) / grid[2] < MOST_MARGINS:
            raise ValueError(f"margin_grid must be [from, to, step], rising through at most {MOST_MARGINS:,} margins.")
        return self

    @property
    def margins(self) -> list[float]:
        low, high, step = self.margin_grid
        return [low + i * step for i in range(int((high - low) / step + 1e-9) + 1)]


class ShockDamage(SampledSystem):
    def __init__(self, s: Structure, inputs: Sequence[Input] = INPUTS, scrambling: int = 0) -> None:
        rebuild = functools.partial(assemble, s, scrambling=scrambling)
        simulator = functools.partial(simulation.simulate, simulation.Rules(s.healing, s.permanent_shocks, s.delay))
        super().__init__(NAME, inputs, REQUIREMENTS, rebuild=rebuild, simulator=simulator)
        self._options, self._method, p = s, Method(s.paths, s.shocks, s.blur, scrambling), self.symbols
        has_stream, is_fixed = s.permanent_shocks == "stream", s.delay == "fixed"
        if has_stream and p.shock_interarrival.NAME == p.permanent_interarrival.NAME == "deterministic":
            raise InputError("only one stream may have fixed gaps, since shocks that coincide have no order.")
        unit = Unit(
            shocks=Stream(p.shock_interarrival, p.shock_damage),
            second=Stream(p.permanent_interarrival, p.permanent_damage) if has_stream else None,
            healing_rate=p.healing_rate,
            healing_duration=p.healing_duration if s.healing == "finite" else None,
            permanent_prob=p.permanent_prob if s.permanent_shocks == "fraction" else 0.0,
            strength=p.initial_threshold,
            slope=p.threshold_slope,
            curvature=p.threshold_curvature,
        )
        life = functools.partial(Sample, unit, self._method)
        alarmed = functools.partial(life, margin=p.alarm_margin)
        wait = {"wait": p.replacement_delay} if is_fixed else {"target": p.survival_target}
        policy = functools.partial(alarmed, **wait)

        def safe_delay(_: TensorLike) -> Graph:
            return Graph(1.0 * p.replacement_delay) if is_fixed else policy().wait()

        def margin_averaged_delay(t: TensorLike) -> Graph:
            if is_fixed:
                return safe_delay(t)
            graph = life(grid=s.margins, target=p.survival_target).wait()
            cause = "margin_grid must lie below initial_threshold."
            too_high = p.initial_threshold <= s.margins[-1]
            return graph._replace(value=checked(graph.value, too_high, warn=0, refuse=0, cause=cause))

        def cost_rate(_: TensorLike) -> Graph:
            running = p.monitoring_cost + p.operating_cost - p.revenue_rate
            return policy().cost_rate(p.installation_cost, p.failure_cost, running)

        def time(name: str, meaning: str, build: Callable[[Tensor], Graph], unmaintained: bool = False) -> None:
            self._add(Measure(name, meaning, build, "time", (0.0, math.inf), ignores_policy=unmaintained))

        def probability(name: str, meaning: str, build: Callable[[Tensor], Graph], takes_t: bool = False) -> None:
            self._add(Measure(name, meaning, build, "probability", (0.0, 1.0), takes_t))

        time("mttf", "mean life, with no preventive replacement", lambda _: life().mean(), unmaintained=True)
        time("sd_lifetime", "standard deviation of that life", lambda _: life().sd(), unmaintained=True)
        self._add(
            Measure(
                "reliability",
                "probability of no failure by time t, with no preventive replacement",
                lambda t: life(wait=t, timed=True).beyond_wait(),
                "probability",
                (0.0, 1.0),
                takes_t=True,
                ignores_policy=True,
            )
        )
        shocks = "mean number of shocks in that life"
        self._add(Measure("mean_shocks_to_failure", shocks, lambda _: life().mean_shocks(), bounds=(0.0, math.inf)))
        time("mean_alarm_time", "mean age at the alarm", lambda _: alarmed().mean_alarm_time())
        time("mean_residual_life", "mean time from alarm to failure", lambda _: alarmed().mean_after_alarm())
        probability(
            "residual_survival",
            "probability of lasting t after the alarm",
            lambda t: alarmed(wait=t).beyond_wait(),
            True,
        )
        probability(
            "no_warning_prob",
            "probability of a failure with no earlier alarm",
            lambda _: alarmed().within_wait(),
        )
        time("safe_delay", "wait from the alarm to the replacement", safe_delay)
        probability(
            "failure_prob", "probability that a unit fails before it is replaced", lambda _: policy().within_wait()
        )
        time("mean_cycle_length", "mean age at failure or replacement", lambda _: policy().mean_cycle())
        self._add(Measure("cost_rate", "steady-state cost less revenue per unit of time", cost_rate, "rate"))
        time("margin_averaged_delay", "mean of safe_delay over margin_grid", margin_averaged_delay)

    def _rescrambled(self, scrambling: int) -> System:
        return assemble(self._options, self.inputs, scrambling).replace(structure=self.structure)


def assemble(s: Structure, inputs: Sequence[Input] = INPUTS, scrambling: int = 0) -> System:
    return with_replacement(ShockDamage(s, inputs, scrambling))


ENTRY = Entry(
    NAME,
    "One unit whose damage from shocks heals while its strength ages, with an alarm and a delayed replacement.",
    Structure,
    assemble,
    source="Chatterjee (2022)",
    sketch={"paths": 2_048, "margin_grid": [8, 16, 4]},
    choices=(
        ("healing", "finite"),
        ("permanent_shocks", "fraction"),
        ("permanent_shocks", "stream"),
        ("delay", "fixed"),
    ),
    outline=Outline(
        (
            ("sound", "alarmed", "damage comes within alarm_margin of the strength"),
            ("sound", "failed", "one shock jumps the margin"),
            ("alarmed", "failed", "damage reaches the strength"),
            ("alarmed", "sound", "replaced when the wait ends"),
            ("failed", "sound", "replaced at once"),
        ),
        down=("failed",),
    ),
)
