"""The study and the posterior behind a result that has just been computed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bayesrel.inference.posterior import Posterior
from bayesrel.results.record import Record
from bayesrel.study.study import Study

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr


@dataclass(frozen=True)
class LiveSource:
    study: Study
    posterior: Posterior

    def pymc_model(self) -> "pm.Model":
        return self.study.pymc_model()

    def to_arviz(self, record: Record, draws: int | None, *, joint: bool) -> "xr.DataTree":
        from bayesrel.study.pointwise.fitted import Fit
        from bayesrel.study.pointwise.tree import as_tree

        return as_tree(Fit(self.study, self.posterior), record, draws, joint=joint)
