"""What a result says beside its numbers: `Diagnostic`, and the table of its codes."""

from bayesrel.diagnostics.diagnostic import Diagnostic, info, warning, warnings_first

__all__ = ["Diagnostic", "info", "warning", "warnings_first"]
