"""Which column serves in which role."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from bayesrel.logs.headers import fold, is_among, stem
from bayesrel.logs.sheet import SeveralColumnsError, Sheet
from relmodels.errors import InputError, listing


@dataclass(frozen=True)
class Role:
    """A column takes it by a `usual` header; or else by one that fits `pattern`, if it `holds` the right cells.

    The pattern `failing_that` is tried last.
    """

    usual: tuple[str, ...] = ()
    pattern: str = "(?!)"
    holds: Callable[[pd.Series], bool] | None = None
    failing_that: str | None = None

    def is_usual(self, header: str) -> bool:
        return is_among(header, self.usual)

    def fits(self, header: str) -> bool:
        forms = {stem(header), fold(header), stem(header.rpartition(".")[2])} - {""}
        return any(re.fullmatch(self.pattern, form) or self.is_usual(form) for form in forms)


def any_of(roles: Collection[Role]) -> Role:
    """One role that fits the headers of them all, and is much quicker to try than each in turn."""
    usual = tuple(dict.fromkeys(header for role in roles for header in role.usual))
    return Role(usual, "|".join(dict.fromkeys(f"(?:{role.pattern})" for role in roles)) or "(?!)")


def count_recognised(headers: Sequence[str], known: Role, named: Collection[str]) -> int:
    """How many cells of a row could be headers. One that the study names counts twice."""
    wanted = {fold(header).replace(" ", "") for header in named}
    return sum(
        2
        if fold(header).replace(" ", "") in wanted
        else _has_word(header) and (known.is_usual(header) or known.fits(header))
        for header in headers
        if header and len(header) < 200
    )


def _has_word(text: str) -> bool:
    return bool(re.search(r"[^\W\d]{2}|^\D+$", text))


def find_columns(
    sheet: Sheet, roles: Mapping[str, Role], named: Mapping[str, str], *, passed: Collection[int] = ()
) -> dict[str, int]:
    """Each role's column, where it has one. Those in `passed` take a role only if `named`.

    A role that is `named` as "" has no column.
    """
    found = {role: sheet.column(header) for role, header in named.items() if header}
    roles = {name: role for name, role in roles.items() if named.get(name) != ""}
    found |= {r: c for r, c in sheet.roles.items() if r in roles and r not in found and c not in found.values()}
    if len(set(found.values())) < len(found):
        sheet.fail("`columns` gives one column two roles.")

    def free(role: str) -> list[tuple[int, str]]:
        taken = {*found.values(), *passed, *(() if role == "group" else sheet.only_in_register)}
        if role not in ("group", "unit"):
            taken |= {i for i, header in enumerate(sheet.headers) if fold(header) in sheet.covariates}
        return [(i, header) for i, header in enumerate(sheet.headers) if i not in taken]

    for name in [name for name in roles if name not in found]:
        usual = [i for i, header in free(name) if roles[name].is_usual(header)]
        usual = [i for i in usual if fold(sheet.headers[i]) == name] or usual  # the role's own name settles it
        if len(usual) > 1 and (holds := roles[name].holds):
            usual = [i for i in usual if holds(sheet.sample(i))] or usual
        if len(usual) > 1:
            raise _several(sheet, name, [sheet.headers[i] for i in usual])
        if usual:
            found[name] = usual[0]
    last_resorts = [
        (name, Role((), role.failing_that, role.holds)) for name, role in roles.items() if role.failing_that
    ]
    for name, role in (*roles.items(), *last_resorts):
        fitting = [
            i for i, header in free(name) if role.fits(header) and (not role.holds or role.holds(sheet.sample(i)))
        ]
        if name not in found and len(fitting) == 1:
            found[name] = fitting[0]
    return found


def advice(role: str) -> str:
    return f'Name it: columns = {{ {role} = "..." }}.'


def not_found(sheet: Sheet, name: str, role: Role, alternative: str = "") -> InputError:
    """The error for a role that has no column. `alternative` is a sentence on what else would serve."""
    if len(fitting := [header for header in sheet.headers if role.fits(header)]) > 1:
        return _several(sheet, name, fitting, alternative)
    message = f"no {name} column is recognised among {listing(sheet.headers)}. {advice(name)} {alternative}"
    return InputError(f"{sheet.name}: {message}".rstrip(), keys=["columns"])


def _several(sheet: Sheet, name: str, headers: Sequence[str], alternative: str = "") -> SeveralColumnsError:
    message = f"the {name} column could be any of {listing(headers)}. {advice(name)} {alternative}"
    return SeveralColumnsError(f"{sheet.name}: {message}".rstrip(), keys=["columns"])
