"""Two redundant groups in series, with controllers, a repair and a restoration (Singh and Poonia 2022)."""

from relmodels.catalogue.k_out_of_n_series_copula_repair.model import ENTRY

__all__ = ["ENTRY"]
