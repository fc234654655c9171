"""What drives each measure of a study."""

from typing import Literal, cast

import numpy as np

from bayesrel.decisions import sensitivity
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.transforms import Transform
from bayesrel.results.estimates import Sensitivity
from bayesrel.results.record import Quantity
from relmodels import System
from relmodels.measures import split_measure_key


def of_measure(
    system: System, posterior: Posterior, key: str, quantity: Quantity
) -> tuple[list[Sensitivity], Literal["own", "log"]]:
    """Each parameter's part, and the scale of the variance that they share.

    Elasticities are at the posterior medians. A measure too near 1 is judged by its complement.
    """
    names = system.required_parameters(key)
    draws = {name: posterior.draws[name] for name in names if name in posterior.draws}
    point = {n: float(posterior.marginals[n].quantile(0.5)) if n in draws else posterior.fixed[n] for n in names}
    complement, source = system.complement_key(key), quantity.complement or quantity
    own = complement if complement and quantity.complement else key
    assert source.draws is not None
    assert source.fuzzy is not None

    value, found = sensitivity.elasticities(system, own, point)
    columns = {"elasticity": found}
    if complement:
        odds = value / (1 - value) if value < 1 else np.nan
        mirrored = {name: 0.0 - each * odds for name, each in found.items() if np.isfinite(odds)}
        columns = dict(
            zip(("elasticity", "complement_elasticity"), (found, mirrored)[:: 1 if own == key else -1], strict=True)
        )
    has_variance = source.estimates["bayes"]["sd"] is not None
    scale = None if has_variance else Transform(*system.measures[split_measure_key(own)[0]].bounds)
    columns["variance_share"] = sensitivity.variance_shares(source.draws, draws, scale)
    columns["width_share"] = sensitivity.width_shares(system, own, source.fuzzy.tables[0], point)
    return cast(list[Sensitivity], sensitivity.in_order(names, columns)), "own" if has_variance else "log"
