"""A result as plain text."""

from bayesrel.report.renderers import text
from bayesrel.report.sections import terminal_sections
from bayesrel.results.result import Result


def render(result: Result) -> str:
    """Everything but the warnings, which belong on standard error."""
    return text.render(terminal_sections(result))
