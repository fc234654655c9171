"""Fuzzy parameters taken through a model, by α-cut programs, to a measure's membership function."""

from fuzzyrel.hybrid import HybridMeasure, propagate_hybrid
from fuzzyrel.membership import FuzzyMeasure
from fuzzyrel.numbers import Interval, PiecewiseLinear, Trapezoid, Triangle, from_skfuzzy
from fuzzyrel.propagation import ConvergenceWarning, propagate
from fuzzyrel.ranking import rank

__all__ = [
    "ConvergenceWarning",
    "FuzzyMeasure",
    "HybridMeasure",
    "Interval",
    "PiecewiseLinear",
    "Trapezoid",
    "Triangle",
    "from_skfuzzy",
    "propagate",
    "propagate_hybrid",
    "rank",
]
