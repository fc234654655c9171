"""One parameter's or measure's estimates as text, which the terminal and the page share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from bayesrel.report import digits
from bayesrel.results.estimates import Estimates, Sensitivity
from bayesrel.results.record import Quantity
from bayesrel.results.result import Result
from bayesrel.study.steps.comparison import probability_within
from bayesrel.time_units import YEAR, TimeUnit
from bayesrel.wording import plural

_MOST_DRIVERS = 10
_MANY_PARAMETERS, _FOREMOST = 40, 10
_FAMILIES = {
    "power_gamma": "power of a gamma",
    "gamma": "Gamma",
    "beta_prime": "Beta-prime",
    "inverse_gamma": "Inverse gamma",
    "lognormal": "Lognormal",
    "normal": "Normal",
    "beta": "Beta",
    "trapezoid": "Trapezoid",
}


class Line(NamedTuple):
    """One method's answer. `downtime` is the interval as time down in a year, for a share of time."""

    label: str
    centre: str
    interval: str
    downtime: str


@dataclass(frozen=True)
class QuantityView:
    """`time_share` is "up" or "down" for a measure that is such a share of time."""

    name: str
    quantity: Quantity
    time_unit: TimeUnit
    level: str
    time_share: str | None = None
    shorter_is_better: bool = False
    t_is_share: bool = False

    @property
    def estimates(self) -> Estimates:
        return self.quantity.estimates

    @property
    def drivers(self) -> list[Sensitivity]:
        """The first few of the parameters that have a share of a measure's variance or fuzzy width."""
        found = self.estimates.get("sensitivity", [])
        sharing = [each for each in found if each["variance_share"] is not None or each["width_share"] is not None]
        return sharing[:_MOST_DRIVERS]

    @property
    def unit(self) -> str:
        return {"time": self.time_unit.many, "rate": f"per {self.time_unit}"}.get(self.estimates["unit"], "")

    @property
    def heading(self) -> str:
        """What it is, with its unit."""
        unit = f"in {self.unit}" if self.estimates["unit"] == "time" else self.unit
        return ", ".join(filter(None, [self.estimates["meaning"].removesuffix(" per unit of time"), unit]))

    def values(self, method: str, key: str) -> list[float] | None:
        """An interval's ends, or a list of one estimate."""
        return _values(self.estimates, method, key)

    def shortfalls(self, method: str, key: str) -> list[float] | None:
        """One minus each value, from the complementary measure where rounding would have lost it."""
        if self.quantity.complement and method in self.quantity.complement.estimates:
            mirrored = {"lower_limit": "upper_limit", "upper_limit": "lower_limit"}.get(key, key)
            values = _values(self.quantity.complement.estimates, method, mirrored)
            return values and values[::-1]
        values = self.values(method, key)
        return values and [1 - value for value in values]

    def text(self, method: str, key: str, *, like: str | None = None) -> str:
        """An estimate or interval, to the digits that part the ends of the interval `like`, or its own."""
        values, shortfalls = self.values(method, key), self.shortfalls(method, key)
        if values is None:
            return digits.MISSING
        if like is None and len(values) == 2:
            like = "support" if key == "core" and values[0] == values[1] else key
        texts = digits.numbers(values, digits.digits_to_part(self.values(method, like) if like else None))
        if self.estimates["unit"] == "probability" and shortfalls:
            close = digits.digits_to_part(self.shortfalls(method, like) if like else None, least=2)
            for end, (value, shortfall) in enumerate(zip(values, shortfalls, strict=True)):
                if value > 0.9:
                    texts[end] = digits.near_one(shortfall, close)
            # The short end of a very skewed HPD interval is just the most extreme draw, whose digits mean nothing.
            if key == "hdi" and 0 < shortfalls[1] < digits.NEGLIGIBLE * shortfalls[0]:
                texts[1] = "nearly 1"
        if (
            key == "hdi"
            and self.estimates["unit"] in ("probability", "rate")
            and 0 < values[0] < digits.NEGLIGIBLE * values[1]
        ):
            texts[0] = "nearly 0"
        return digits.span(texts)

    def varies(self, method: str, key: str) -> bool:
        """Whether an interval's ends differ by more than rounding."""
        return " to " in self.text(method, key)

    def downtime(self, method: str, key: str) -> str:
        shares = self.shortfalls(method, key) if self.time_share == "up" else self.values(method, key)
        return digits.duration(sorted(share * YEAR for share in shares)) if self.time_share and shares else ""

    def line(self, label: str, method: str, centre: str | None, ends: str) -> Line:
        middle = self.text(method, centre, like=ends) if centre else ""
        return Line(label, middle, self.text(method, ends), self.downtime(method, ends))

    @property
    def lines(self) -> list[Line]:
        hybrid = [self.line(f"Hybrid, at least {self.level}", "hybrid", None, "interval")] if self.has_hybrid else []
        return [
            self.line(f"Bayesian median, {self.level} HPD", "bayes", "median", "hdi"),
            self.line(f"Bayesian mean, {self.level} equal-tailed", "bayes", "mean", "eti"),
            self.line(f"Asymptotic estimate, {self.level}", "asymptotic", "estimate", "interval"),
            self.line("Fuzzy core (alpha = 1)", "fuzzy", None, "core"),
            self.line("Fuzzy Yager index, support (alpha = 0)", "fuzzy", "yager", "support"),
            *hybrid,
            *self._lines_beside(),
        ]

    def _lines_beside(self) -> Iterator[Line]:
        if self.has_textbook:
            yield self.line(f"Textbook median, {self.level} equal-tailed", "textbook", "median", "eti")
        if "observed" in self.estimates:
            yield Line("Observed in the log", self.text("observed", "value"), "", self.downtime("observed", "value"))

    @property
    def has_textbook(self) -> bool:
        return "textbook" in self.estimates

    @property
    def has_hybrid(self) -> bool:
        return bool(self.quantity.estimates.get("hybrid"))

    def cut(self, level: float) -> "QuantityView":
        """The same, with the cut at a level as its fuzzy support."""
        return replace(self, quantity=_cut(self.quantity, level))

    @property
    def support_probability(self) -> float:
        """The posterior probability of the fuzzy support."""
        source = self.quantity.complement or self.quantity
        assert source.draws is not None
        return probability_within(source.draws, source.estimates["fuzzy"]["support"])

    @property
    def evidence(self) -> str:
        evidence = self.estimates["evidence"]
        if evidence is None:
            return "supplied draws" if self.estimates.get("prior", {}).get("source") == "supplied" else "no data"
        parts = []
        if "events" in evidence:
            events = plural(evidence["events"], "event")
            if "trials" in evidence:
                events += f" in {plural(evidence['trials'], 'trial')}"
            elif "exposure" in evidence:
                events += f" in {digits.stated(evidence['exposure'], 6)} {self.time_unit.many}"
            parts.append(events)
        others = {"censored": "right-censored", "changes_of_state": "changes of state, shared", "groups": "groups"}
        others |= {"inspections": "inspections, shared", "system_lives": "lives of the system, shared"}
        return (
            ", ".join(parts + [f"{evidence[key]:,} {words}" for key, words in others.items() if evidence.get(key)])
            or "no change of state"
        )

    @property
    def prior(self) -> str:
        prior = self.estimates["prior"]
        if prior["source"] == "pooled":
            return f"{_FAMILIES[prior['dist']]}, learnt from the groups"
        if prior["source"] == "supplied":
            return "That of the model which gave the supplied draws"
        if prior["source"] == "derived":
            return "Follows from those of its baseline and coefficients"
        if prior["source"] == "trapezoid":
            return f"{'Its mean time’s' if 'of' in prior else 'Its'} fuzzy number, scaled to area 1"
        numbers = ", ".join(
            f"{key} {digits.stated(value, 4 if prior['source'] == 'default' else 7)}"
            for key, value in prior.items()
            if key not in ("dist", "source", "of")
        )
        source = {"jeffreys": "Jeffreys: ", "default": "Default: "}.get(prior["source"], "")
        return f"{source}{_FAMILIES[prior['dist']]} ({numbers}){' on its mean time' if 'of' in prior else ''}"

    @property
    def trapezoid(self) -> str:
        corners = self.estimates["fuzzy"]["trapezoid"]
        if "memberships" in self.estimates["fuzzy"]:
            return f"{len(self.estimates['fuzzy']['values']):,} points, {self.text('fuzzy', 'support')}"
        return f"[{'; '.join(map(digits.stated, corners))}]" if corners else "from its posterior"


def _values(estimates: Estimates, method: str, key: str) -> list[float] | None:
    value = cast(Mapping[str, Mapping[str, float | list[float] | None]], estimates)[method][key]
    return value if value is None or isinstance(value, list) else [value]


def _cut(quantity: Quantity, level: float) -> Quantity:
    assert quantity.fuzzy is not None
    estimates = quantity.estimates.copy()
    estimates["fuzzy"] = {**estimates["fuzzy"], "support": [float(each) for each in quantity.fuzzy.cut(level)]}
    return replace(quantity, estimates=estimates, complement=quantity.complement and _cut(quantity.complement, level))


def parameters_of(result: Result) -> list[QuantityView]:
    unit, level = result.record.setting.time_unit, digits.percent(result.record.setting.interval)
    return [QuantityView(name, each, unit, level) for name, each in result.record.parameters.items()]


def measures_of(result: Result) -> list[QuantityView]:
    unit, level = result.record.setting.time_unit, digits.percent(result.record.setting.interval)
    # Downtime a year would mislead where the model's time counts cycles or distance.
    is_calendar_time = bool(unit.seconds) or unit == TimeUnit()
    views = []
    for key, quantity in result.record.measures.items():
        traits = result.record.setting.traits[key]
        time_share = traits["time_share"] if is_calendar_time else None
        views.append(
            QuantityView(key, quantity, unit, level, time_share, traits["shorter_is_better"], traits["t_is_share"])
        )
    return views


def foremost_parameters(result: Result) -> list[QuantityView]:
    """All of them; or where there are very many, those with most of some measure's variance, and then with data."""
    parameters = parameters_of(result)
    if len(parameters) <= _MANY_PARAMETERS:
        return parameters
    shares: dict[str, float] = {}
    for measure in result.record.measures.values():
        for each in measure.estimates.get("sensitivity", ()):
            share = each["variance_share"] or each["width_share"] or 0.0
            shares[each["parameter"]] = max(share, shares.get(each["parameter"], 0.0))
    return sorted(parameters, key=lambda each: (-shares.get(each.name, 0.0), not each.estimates["evidence"]))[
        :_FOREMOST
    ]
