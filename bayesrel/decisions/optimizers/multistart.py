"""The continuous variables of one structure: a screen of the whole box, and then SLSQP from several starts."""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.spatial import KDTree
from scipy.stats import qmc

from bayesrel.decisions.bounds import Bounds
from bayesrel.decisions.optimizers.evaluator import Evaluations, Evaluator
from bayesrel.decisions.records import Integers
from bayesrel.decisions.space import Structure
from relmodels.parameters import Array

_EXPENSIVE = 1e-3  # seconds for one design in one scenario
_SCREEN_SECONDS = 0.005
_FIRST_STEP = 0.05
_MARGIN = 1e-10  # that a search keeps to each limit, so that rounding cannot cross it
_ON_FACE = 1e-9


def screen(box: Bounds, count: int) -> Array:
    """Points spread evenly on the linear and on the logarithmic scale, with the corners."""
    size = len(box.lower)
    if size == 1:
        units = np.linspace(0, 1, count // 2)[:, None]
    else:
        corners = list(itertools.product([0.0, 1.0], repeat=size)) if size <= 4 else [[0.0] * size, [1.0] * size]
        units = np.concatenate([corners, qmc.Sobol(size, rng=0).random_base2(int(np.log2(count * min(size, 8))))])
    linear = np.minimum(box.lower + units * (box.upper - box.lower), box.upper)
    return np.unique(np.concatenate([box.point(units), linear]), axis=0)


def minimize(evaluator: Evaluator, structure: Structure, tolerance: float) -> Evaluations:
    """The best design of a structure."""
    box, is_expensive = evaluator.measures.space.box, evaluator.measures.cost(evaluator.formulation.keys) > _EXPENSIVE
    count = 16 if is_expensive else int(np.clip(_SCREEN_SECONDS / evaluator.cost, 48, 256))
    screened = evaluator.score(structure, screen(box, count))
    starts = _starts(screened, box.unit(screened.points), 2 if is_expensive else 4 * min(len(box.lower), 3))
    return Evaluations.concatenate(
        [screened.best(), *(polish(evaluator, screened.take([row]), tolerance) for row in starts)]
    ).best()


def _starts(screened: Evaluations, units: Array, count: int) -> Integers:
    """The best of the points that beat their nearest neighbours, so one in each basin (Törn and Viitanen 1994)."""
    order, (size, dimensions) = screened.order(), units.shape
    ranks = np.argsort(order)
    if dimensions == 1:
        neighbours: Integers = np.clip(np.arange(size)[:, None] + [-1, 1], 0, size - 1)
    else:
        neighbours = KDTree(units).query(units, min(4 * dimensions + 1, size))[1].reshape(size, -1)
    is_lowest = (ranks <= ranks[neighbours].min(axis=1)) & (screened.invalid == 0)
    return np.asarray(order[is_lowest[order]][:count])


def polish(evaluator: Evaluator, start: Evaluations, tolerance: float) -> Evaluations:
    """A local search. It never returns a worse design than its start."""
    box = evaluator.measures.space.box
    if not len(box.lower) or start.invalid[0] or not np.isfinite(start.loss[0]):
        return start
    box = box.around(start.points[0])
    local_search, unit = _LocalSearch(evaluator, start.structure, box), box.unit(start.points[0])
    ends = [local_search.slsqp(unit, tolerance)] if np.isfinite(local_search.at(unit)[1]).all() else []
    if not ends or not local_search.is_stationary(ends[0]):
        ends.append(local_search.derivative_free(ends[0] if ends else unit, tolerance))
    units = np.array([local_search.restored(end) for end in ends])
    units = np.where(units < _ON_FACE, 0.0, np.where(units > 1 - _ON_FACE, 1.0, units))
    return Evaluations.concatenate([evaluator.score(start.structure, box.point(units)), start]).best()


class _LocalSearch:
    """In unit coordinates. Constraints are transformed by asinh, so that large violations are not steep."""

    def __init__(self, evaluator: Evaluator, structure: Structure, box: Bounds) -> None:
        self.evaluator, self.structure, self.box = evaluator, structure, box
        self.seen: dict[bytes, tuple[Array, Array]] = {}

    def at(self, unit: Array) -> tuple[Array, Array]:
        if (key := unit.tobytes()) not in self.seen:
            point = self.box.point(np.clip(unit, 0, 1))
            scores, gradients = self.evaluator.gradient(self.structure, point)
            with np.errstate(all="ignore"):
                gradients = gradients * self.box.jacobian(point)
                gradients[1:] /= np.hypot(1, scores[1:, None])
            self.seen[key] = np.concatenate([scores[:1], np.arcsinh(scores[1:])]), gradients
        return self.seen[key]

    def slsqp(self, start: Array, tolerance: float) -> Array:
        """The loss is scaled so that the first step is short, since the screen has found the right basin."""
        (first, *limits), gradients = self.at(start)
        scale = max(np.linalg.norm(gradients[0]) / _FIRST_STEP, 1e-6 * abs(first)) or 1.0

        def finite(values: ArrayLike, otherwise: float) -> Array:
            return np.where(np.isfinite(values), values, otherwise)

        inequalities = {
            "type": "ineq",
            "fun": lambda unit: finite(-self.at(unit)[0][1:] - _MARGIN, -1e3),
            "jac": lambda unit: finite(-self.at(unit)[1][1:], 0.0),
        }
        with np.errstate(all="ignore"):
            result = optimize.minimize(
                lambda unit: float(finite((self.at(unit)[0][0] - first) / scale, 1e3)),
                start,
                jac=lambda unit: finite(self.at(unit)[1][0] / scale, 0.0),
                method="SLSQP",
                bounds=[(0, 1)] * len(start),
                constraints=[inequalities] if limits else [],
                options={"ftol": tolerance * min(abs(first) / scale or 1.0, 1.0), "maxiter": 30 + 20 * len(start)},
            )
        return np.clip(result.x, 0, 1) if np.isfinite(self.at(result.x)[0]).all() else start

    def is_stationary(self, unit: Array) -> bool:
        """Whether the loss can fall only by leaving the box or crossing a limit: the Karush-Kuhn-Tucker test."""
        scores, gradients = self.at(unit)
        if not np.isfinite(gradients).all():
            return False
        faces = np.eye(len(unit))
        normals = [*gradients[1:][scores[1:] > -1e-4], *-faces[unit < _ON_FACE], *faces[unit > 1 - _ON_FACE]]
        size = float(np.linalg.norm(gradients[0]))
        left = optimize.nnls(np.array(normals).T, -gradients[0] / size)[1] * size if normals and size else size
        allowance = 1e-2 * size if normals else 0.0
        return bool(left <= 1e-3 * abs(scores[0]) + allowance)

    def derivative_free(self, start: Array, tolerance: float) -> Array:
        """A pattern search, for a kink or a measure whose derivatives are noisy. Each poll is one batch."""
        size, step = len(start), _FIRST_STEP
        pairs = [
            a * np.eye(size)[i] + b * np.eye(size)[j]
            for i, j in itertools.combinations(range(min(size, 5)), 2)
            for a in (1, -1)
            for b in (1, -1)
        ]
        directions = np.array([*np.eye(size), *-np.eye(size), *pairs])
        best = self.evaluator.score(self.structure, self.box.point(start[None]))
        is_expensive = self.evaluator.cost > 100 * _EXPENSIVE
        for _ in range(6 if is_expensive else 120):
            polled = self.box.point(np.clip(self.box.unit(best.points) + step * directions, 0, 1))
            evaluated = Evaluations.concatenate([best, self.evaluator.score(self.structure, polled)])
            best = evaluated.best()
            if evaluated.order()[0] == 0:
                step /= 3
            if step**2 < tolerance / 10:
                break
        return self.box.unit(best.points[0])

    def restored(self, unit: Array) -> Array:
        """A slightly infeasible point is made feasible, by Newton steps that overshoot more and more."""
        moved = unit
        for iteration in range(8):
            scores, gradients = self.at(moved)
            violated = np.flatnonzero(scores[1:] > 0) + 1
            if not len(violated):
                return moved
            blocked = ((moved <= 0) & (gradients[violated] > 0)) | ((moved >= 1) & (gradients[violated] < 0))
            derivatives = np.where(blocked, 0.0, gradients[violated])
            if not (np.isfinite(derivatives).all() and np.isfinite(scores).all() and derivatives.any()):
                break
            step = np.linalg.lstsq(derivatives, scores[violated] + _MARGIN)[0]
            moved = np.clip(moved - (1 + 0.05 * 2**iteration) * step, 0, 1)
        return unit
