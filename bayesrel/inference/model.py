"""A probability model: priors and likelihoods with their data, ready to be fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bayesrel.inference.block import Block, independent_blocks
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.likelihoods.likelihood import Likelihood
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.terms.group_effect import GroupEffect
from relmodels.parameters import Array


@dataclass(frozen=True)
class Model:
    """Its posterior is a product of the `exact` coefficients' marginals and of the `blocks`, which need sampling.

    `parameters` give the system's parameters from the coefficients, in any scenario. `fixed` are those that are known.
    """

    exact: Sequence[Coefficient] = ()
    blocks: Sequence[Block] = ()
    parameters: Sequence[ParameterModel] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        coefficients: Sequence[Coefficient],
        likelihoods: Sequence[Likelihood],
        known: Mapping[str, float],
        parameters: Sequence[ParameterModel] = (),
    ) -> "Model":
        """`known` may hold hyperparameters too."""
        tied = {name for likelihood in likelihoods for name in likelihood.parameters}
        hyperparameters = {name for each in parameters if each.groups for name in each.groups.hyperparameters.values()}
        return cls(
            [each for each in coefficients if each.name not in tied],
            independent_blocks(coefficients, likelihoods, known),
            parameters,
            {name: value for name, value in known.items() if name not in hyperparameters},
        )

    @property
    def group_effects(self) -> list[GroupEffect]:
        return [each.groups for each in self.parameters if each.groups]

    def of_group(self, group: str | None, coefficients: Mapping[str, Array], seed: int) -> dict[str, Array]:
        """The draws of each parameter that a frailty moves, in one group or in a new one."""
        found = {}
        for parameter in self.parameters:
            if frailty := parameter.frailty:
                block = next(each for each in self.blocks if frailty.name in each.reported)
                typical = block.report(coefficients)[frailty.name]
                found[frailty.name] = parameter.of_group(group, typical, {**block.fixed, **coefficients}, seed)
        return found

    @property
    def datasets(self) -> list[Dataset]:
        return [each for parameter in self.parameters for each in parameter.datasets]

    @property
    def constant_datasets(self) -> list[Dataset]:
        """Those of the parameters that have no trend and no covariates."""
        return [each for parameter in self.parameters if not parameter.is_regression for each in parameter.datasets]

    @property
    def sampled_names(self) -> list[str]:
        """The reported quantities that have no exact posterior."""
        return [name for block in self.blocks for name in block.reported]

    @property
    def known_in_blocks(self) -> dict[str, float]:
        return {name: value for block in self.blocks for name, value in block.fixed.items()}
