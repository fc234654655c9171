"""A group of exponential units that inspections find normal, degraded or failed (Pant 2022)."""

from relmodels.catalogue.inspected_k_out_of_n_degraded_state.model import ENTRY

__all__ = ["ENTRY"]
