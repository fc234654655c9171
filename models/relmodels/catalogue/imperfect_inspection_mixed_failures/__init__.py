"""One unit whose failures show or stay hidden, with tests that take time, raise false alarms and miss (Pant 2022)."""

from relmodels.catalogue.imperfect_inspection_mixed_failures.model import ENTRY

__all__ = ["ENTRY"]
