"""A decision about a system whose parameters are given in Python, with no study."""

import inspect
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bayesrel.decisions.analysis import decide
from bayesrel.decisions.problem import DecisionProblem
from bayesrel.decisions.result import Decision
from bayesrel.decisions.space import SystemFamily
from bayesrel.decisions.tables import MODEL, DecisionTable, combinations
from bayesrel.inference.asymptotic import fit_counted
from bayesrel.inference.expert_prior import expert_prior
from bayesrel.inference.marginal import from_draws
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.sampling import Sampling
from bayesrel.inference.transforms import Transform
from fuzzyrel.numbers import FuzzyNumber, Polygon
from relmodels import InputError, System
from relmodels.core.defaults import warning_once
from relmodels.errors import located, quote
from relmodels.parameters import Array, merge_arguments

_LEVEL, _MIN_DRAWS, _MAX_DRAWS, _SECONDS = 0.95, 400, 20_000, 15.0


@warning_once()
def optimise(
    system: System | Callable[..., System],
    objective: str,
    /,
    *,
    sense: str,
    over: Mapping[str, Sequence[object]] | None = None,
    constraints: Sequence[Mapping[str, object]] = (),
    alternatives: Mapping[str, Mapping[str, object]] | None = None,
    criterion: str = "expected",
    cut: float = 0.0,
    near_best: float = 0.01,
    method: str = "auto",
    population: int | None = None,
    iterations: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    **values: object,
) -> Decision:
    """The best design of a system. The keywords down to `runs` are the keys of a study's ``[decision]``.

    Parameters
    ----------
    system
        A system; or a function that builds one from integers, whose arguments `over` then names.
    objective
        A measure, or one of the variables.
    parameters, **values
        Each a number, an array of draws or a fuzzy number. Arrays are paired draw by draw. One left out takes the
        model's default.

    Examples
    --------
    >>> import bayesrel, relmodels
    >>> pumps = relmodels.get("k_out_of_n", n_units=2, min_operating=2, n_repairers=1)
    >>> fewest = bayesrel.optimise(
    ...     pumps, "n_units", sense="min", over={"n_units": [2, 6]},
    ...     constraints=[{"measure": "availability", "min": 0.999}], failure_rate=0.01, repair_rate=1,
    ... )
    >>> fewest.best
    {'n_units': 3}
    """
    keys: dict[str, object] = {"objective": objective, "sense": sense, "over": over or {}, "constraints": constraints}
    keys |= {"alternatives": alternatives or {}, "criterion": criterion, "cut": cut, "near_best": near_best}
    keys |= {"method": method, "population": population, "iterations": iterations, "runs": runs}
    table, given = DecisionTable.parse(keys), merge_arguments(parameters, values)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be an integer of 0 or more, not {quote(seed)}.")
    for name in (name for name, changes in table.alternatives.items() if MODEL in changes):
        raise InputError(
            f"alternatives: {quote(name)} is another model, whose defaults would not be comparable. Compare models in "
            "the [decision] of a study, where each may be a System."
        )
    entries = [name for name in table.named if "[" in name]

    def form(each: System) -> System:
        return each.specialise(given, entries)[0]

    if isinstance(system, System):
        family, unstated = SystemFamily.of(form(system), form), list[str]()
    else:
        family, unstated = _built_by(system, table, form)
    problem, flat = DecisionProblem(table, family), family.system.specialise(given, entries)[1]
    posterior = _posterior(family.system, flat, problem.cost, seed)
    defaults = [name for name, each in family.system.parameters.items() if each.default is not None]
    problem = problem.completed([*flat, *(name for name in defaults if name not in problem.decided)], unstated)
    decided = decide(problem, posterior, seed=seed, targets=(), progress=lambda _: None)
    return Decision(decided.record, decided.notes)


def _built_by(
    build: Callable[..., object], table: DecisionTable, form: Callable[[System], System]
) -> tuple[SystemFamily, list[str]]:
    """A function's family, and its arguments that have no default. It raises `InputError` for no such structure."""
    if not callable(build):
        raise InputError(f"optimise takes a system, or a function that builds one, not {quote(build)}.")
    arguments = inspect.signature(build).parameters
    unstated = [name for name, each in arguments.items() if each.default is each.empty]
    for name in (name for name in unstated if name not in table.over):
        raise InputError(f"the function's argument {name} has no default, so `over` needs its bounds.")
    options = {name: each.default for name, each in arguments.items()}

    def plan(changes: Mapping[str, object]) -> Callable[[], System]:
        if not isinstance(system := build(**options | dict(changes)), System):
            raise InputError(f"the function must return a system, not {quote(system)}.")
        return lambda: form(system)

    rejections = []
    for values in combinations({name: table.over[name] for name in unstated}):
        try:
            options |= values
            return SystemFamily(plan({})(), options, plan), unstated
        except InputError as error:
            rejections.append(error)
    raise rejections[0]


def _posterior(system: System, given: Mapping[str, object], cost: float, seed: int) -> Posterior:
    """As in a study, a fuzzy number is sampled as if it were a density, and draws have equal-tailed cuts."""
    fixed, draws, numbers = dict[str, float](), dict[str, Array](), dict[str, FuzzyNumber]()
    for name, value in given.items():
        parameter = system.parameter(name)
        checked = parameter.check(np.array(value.cut(0)) if isinstance(value, Polygon) else value)
        if not checked.size:
            raise InputError(f"{name} is an empty array.")
        if not np.ptp(checked):
            fixed[name] = float(checked.flat[0])
        elif isinstance(value, Polygon):
            numbers[name] = value
        else:
            draws[name] = checked.ravel()
    if len(sizes := {name: len(each) for name, each in draws.items()}) and len(set(sizes.values())) > 1:
        raise InputError(
            f"draws are paired, so must be equally many: {', '.join(f'{n} has {s}' for n, s in sizes.items())}."
        )
    marginals = {name: from_draws(each, Transform(*system.parameters[name].bounds)) for name, each in draws.items()}
    affordable = _SECONDS / max(cost, 1e-9)
    size = max(sizes.values(), default=int(np.clip(affordable, _MIN_DRAWS, _MAX_DRAWS)))
    rng = np.random.default_rng(seed)
    for name, number in numbers.items():
        with located(name):
            marginals[name] = expert_prior(number).posterior(None)  # type: ignore[arg-type]
        draws[name] = marginals[name].draw(rng, size)
    fits = {name: fit_counted(name, None) for name in draws}
    draws, sampling = (
        {name: each[None] for name, each in draws.items()},
        Sampling("exact", (1, size if draws else 1), seed),
    )
    return Posterior(draws, marginals, fits, fixed, sampling, _LEVEL, numbers, takes_defaults=True)
