"""Checked reading of TOML files and tables: one plain message for the first thing that is wrong."""

import numbers
import os
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, cast

import pydantic

from relmodels.errors import InputError, quote, unknown
from relmodels.text import decode, read_bytes

MAX_TOML_BYTES = 200_000_000


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"must be a number, not {quote(value)}.")
    if not abs(cast(float, value)) <= sys.float_info.max:  # an integer may be too large to convert
        raise ValueError(f"must be a finite number, not {quote(value)}.")
    return float(value)


def _whole(value: object) -> int:
    if not _number(value).is_integer():
        raise ValueError(f"must be an integer, not {quote(value)}.")
    return int(cast("float", value))


_BACKSLASHES = (
    "Between double quotation marks a backslash starts an escape. "
    "Write a path with / or in single quotation marks, as in 'C:\\logs\\failures.csv'."
)


def _path(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise ValueError(f"must be a file's name, not {quote(value)}.")
    if isinstance(value, str) and set(value) & set("\b\t\n\f\r"):
        raise ValueError(f"{quote(value)} holds a control character. {_BACKSLASHES}")
    return str(value)


def one_of(what: str, *choices: str) -> pydantic.BeforeValidator:
    """A field's check that its value is among `choices`, naming the nearest when it is not."""

    def check(value: object) -> object:
        if not isinstance(value, str) or value not in choices:
            raise ValueError(unknown(what, value, choices))
        return value

    return pydantic.BeforeValidator(check)


# pydantic's own coercions would take true for 1 and "2" for 2; its strict mode would refuse NumPy's numbers.
Number = Annotated[float, pydantic.BeforeValidator(_number)]
Whole = Annotated[int, pydantic.BeforeValidator(_whole)]
Positive = Annotated[Number, pydantic.Field(gt=0)]
PathText = Annotated[str, pydantic.BeforeValidator(_path)]
NonNegative = Annotated[Number, pydantic.Field(ge=0)]

_REQUIREMENTS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:.12g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:.12g}",
    "too_short": "must be a list of at least {min_length}",
    "too_long": "must be a list of at most {max_length}",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "list_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
}


class Table(pydantic.BaseModel):
    """A table of known keys. Subclasses declare the keys as fields, and `parse` checks a mapping against them."""

    model_config = pydantic.ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, content: object) -> object:
        if isinstance(content, Mapping):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in content:
                if key not in keys:
                    raise ValueError(unknown("key", key, keys))
        return content

    @classmethod
    def parse(cls, content: object) -> Self:
        """The checked table, or an `InputError` that names the key."""
        try:
            return cls.model_validate(content)
        except pydantic.ValidationError as failure:
            cause = failure.errors()[0].get("ctx", {}).get("error")
            raise InputError(
                _first_problem(failure), keys=cause.keys if isinstance(cause, InputError) else ()
            ) from None


def _first_problem(failure: pydantic.ValidationError) -> str:
    problem = failure.errors()[0]
    context = problem.get("ctx", {})
    if problem["type"] == "value_error":
        cause = str(context["error"])
    elif problem["type"] == "missing":
        cause = "this key is required."
    elif problem["type"] in _REQUIREMENTS:
        cause = f"{_REQUIREMENTS[problem['type']].format(**context)}, not {quote(problem['input'])}."
    else:
        cause = f"{problem['msg']}, not {quote(problem['input'])}."
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    return f"{key}: {cause}" if key else cause


def read_toml(path: Path) -> tuple[dict[str, Any], str | None]:
    """A TOML file's tables, and the code page that was assumed if it is not Unicode."""
    text, assumed = decode(read_bytes(path, MAX_TOML_BYTES))
    try:
        return tomllib.loads(text), assumed
    except ValueError as error:
        is_escape = "hex value" in str(error) or "Unescaped '\\'" in str(error)
        raise InputError(f"this is not valid TOML: {error}. {_BACKSLASHES if is_escape else ''}".rstrip()) from None
    except RecursionError:
        raise InputError("this is not valid TOML: its lists or tables are nested too deeply.") from None
