"""Common-cause groups (Mosleh, Rasmuson and Marshall 1998): an event for each subset of the members that can fail."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from relmodels.aliases import Tensor
from relmodels.core.capabilities import Stated
from relmodels.errors import InputError, listing, quote, unknown
from relmodels.structure.bdd.logic import Gate
from relmodels.structure.events import Event, Value, built, names_in

type Model = Literal["beta_factor", "mgl", "alpha_factor"]

MAX_MEMBERS = 8  # where every subset has an event
GREEK = ("beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta")

_JEFFREYS = 0.5  # the Dirichlet prior's weight on each number of members


@dataclass(frozen=True)
class Group:
    """Like units, and the `factors` that say how often they fail together.

    Where it `is_counted`, whatever its model, factor k is the probability that an event which takes k members takes
    more. Independent beta distributions on those are a Dirichlet distribution on the alpha factors.
    """

    name: str
    members: tuple[str, ...]
    model: Model
    factors: tuple[Value, ...]
    splits: Literal["rate", "probability"] = "probability"
    is_staggered: bool = False
    is_counted: bool = False

    def __post_init__(self) -> None:
        size = len(self.members)
        if size < 2 or len(set(self.members)) < size:
            raise InputError(f"a group has 2 or more different members, not {listing(self.members) or 'none'}.")
        if self.model != "beta_factor" and size > MAX_MEMBERS:
            raise InputError(f"only a beta-factor group may have more than {MAX_MEMBERS} members.")
        wanted = size - 1 if self.is_counted else len(factor_names(self.model, size))
        if len(self.factors) != wanted:
            raise InputError(f"with {size} members this model has {wanted} factors, not {len(self.factors)}.")

    def alphas(self, symbols: Mapping[str, Tensor]) -> list[Tensor]:
        """The share of events that take 1, 2, ... members."""
        factors = [built(each, symbols) for each in self.factors]
        return _stopping_at(factors) if self.is_counted else [each / sum(factors) for each in factors]

    def shares(self, symbols: Mapping[str, Tensor]) -> list[Tensor]:
        """The share of a member's failures in which 1, 2, ... members fail."""
        if self.model == "alpha_factor" or self.is_counted:
            weights = [each * (1 if self.is_staggered else k) for k, each in enumerate(self.alphas(symbols), 1)]
            found = [each / sum(weights) for each in weights]
        else:
            found = _stopping_at([built(each, symbols) for each in self.factors])
        if self.model == "beta_factor":
            return [found[0], *[0.0] * (len(self.members) - 2), sum(found[1:])]
        return found

    def usual_factors(self, symbols: Mapping[str, Tensor]) -> list[Tensor]:
        """The model's own factors, in the order of `factor_names`."""
        if self.model == "alpha_factor":
            return self.alphas(symbols)
        shares = self.shares(symbols)
        count = len(factor_names(self.model, len(self.members)))
        return [sum(shares[k + 1 :]) / sum(shares[k:]) for k in range(count)]


def _stopping_at(onward: Sequence[Tensor]) -> list[Tensor]:
    """The probability of stopping at each stage, given that of going on from each."""
    found: list[Tensor] = []
    reached: Tensor = 1.0
    for each in onward:
        found.append(reached * (1 - each))
        reached = reached * each
    return [*found, reached]


def factor_names(model: Model, size: int) -> list[str]:
    if model == "alpha_factor":
        return [f"alpha_{k}" for k in range(1, size + 1)]
    return list(GREEK[: 1 if model == "beta_factor" else size - 1])


def counted_factors(counts: Sequence[int]) -> list[Stated]:
    """From the numbers of events that took 1, 2, ... members: for each k, how many of those that took k took more."""
    found = []
    for k in range(1, len(counts)):
        weight, events, trials = _JEFFREYS * (len(counts) - k), sum(counts[k:]), sum(counts[k - 1 :])
        prior: dict[str, str | float] = {"dist": "beta", "alpha": weight, "beta": _JEFFREYS}
        found.append(Stated((weight + events) / (weight + _JEFFREYS + trials), prior, events, trials))
    return found


@dataclass(frozen=True)
class _Share:
    """The part of a member's failures that one subset of some size has."""

    group: Group
    size: int

    def names(self) -> Iterator[str]:
        return (name for each in self.group.factors for name in names_in(each))

    def build(self, symbols: Mapping[str, Tensor]) -> Tensor:
        return self.group.shares(symbols)[self.size - 1] / math.comb(len(self.group.members) - 1, self.size - 1)


def expanded(
    gates: Mapping[str, Gate], events: Mapping[str, Event], groups: Sequence[Group]
) -> tuple[dict[str, Gate], dict[str, Event]]:
    """The gates and events with each member replaced by the union of the events that fail it.

    The member's name stays with its independent failure, and a subset is named as in ``pumps[A B]``.
    """
    found, unions = dict(events), dict[str, Gate]()
    for group in groups:
        _check_members(group, events, unions)
        size, unit = len(group.members), events[group.members[0]]
        causes: dict[str, list[str]] = {member: [] for member in group.members}
        for k in (1, size) if group.model == "beta_factor" else range(1, size + 1):
            for subset in itertools.combinations(group.members, k):
                name = subset[0] if k == 1 else f"{group.name}[{' '.join(subset)}]"
                own, share = events[name] if k == 1 else unit, _Share(group, k)
                is_rate = group.splits == "rate"
                found[name] = replace(own, rate_share=share) if is_rate else replace(own, probability_share=share)
                for member in subset:
                    causes[member].append(name)
        unions |= {_union(member): Gate("or", tuple(names)) for member, names in causes.items()}
    rewired = {
        name: gate._replace(inputs=tuple(_union(each) if _union(each) in unions else each for each in gate.inputs))
        for name, gate in gates.items()
    }
    return rewired | unions, found


def _union(member: str) -> str:
    return f"{member} (any cause)"


def _check_members(group: Group, events: Mapping[str, Event], taken: Mapping[str, Gate]) -> None:
    place = f"in the common-cause group {quote(group.name)}"
    for member in group.members:
        if member not in events:
            raise InputError(f"{place}: {unknown('event', member, events)}")
        if _union(member) in taken:
            raise InputError(f"{place}: {quote(member)} is in another group too.")
        first, own = events[group.members[0]], events[member]
        if (own.component, own.values, own.time) != (first.component, first.values, first.time):
            raise InputError(f"{place}: {quote(member)} and {quote(group.members[0])} must be of one class.")
    if group.splits == "rate" and "failure_rate" not in events[group.members[0]].values:
        raise InputError(f'{place}: its members have no failure_rate to split. Set split = "probability".')
