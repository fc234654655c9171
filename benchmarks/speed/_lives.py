"""The log of the everyday job."""

import numpy as np
import pandas as pd


def weibull_lives() -> pd.DataFrame:
    """Synthetic, with about a third of them right-censored."""
    rng = np.random.default_rng(0)
    lives, watched = 1_000 * rng.weibull(1.8, 100), rng.uniform(300, 2_500, 100)
    return pd.DataFrame({"hours": np.minimum(lives, watched), "failed": (lives <= watched).astype(int)})
