"""Checks of the tables and keys of a study file."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from bayesvar.common.arguments import position_of, quoted
from bayesvar.errors import InputError, Message, message_of
from bayesvar.model.priors.hierarchical import Hierarchical
from bayesvar.model.priors.minnesota import Minnesota

Keys = dict[str, Any]

# The other owners' options belong to the table that the message is located in.
_TABLES = {"prior": "[prior]", "model": "[model]", "scheme": "[identification]"}


def in_study_terms(*messages: object, sampler: str = "[sampling]") -> str:
    """Messages or errors, joined, with their advice in a study's keys. `sampler` is its table."""
    places = _TABLES | {"sampler": sampler}
    return "".join(
        part if isinstance(part, str) else part.worded(places.get(part.owner, ""))
        for part in Message(*map(message_of, messages), sep=" ").parts
    )


@contextmanager
def located(place: str, *, sampler: str = "[sampling]") -> Iterator[None]:
    """Begin the message of any `InputError` with the place that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {in_study_terms(error, sampler=sampler)}") from None


def checked_keys(table: object, known: Iterable[str], *, required: Iterable[str] = ()) -> Keys:
    """A copy of `table`, which may hold only `known` keys and must hold the `required` ones."""
    if not isinstance(table, dict):
        raise InputError("this must be one table, under a heading in single brackets.")
    known = list(known)
    for key in table:
        position_of(key, known, argument="key")
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{quoted(missing)} must be given.")
    return dict(table)


def refuse_minnesota_keys(keys: Iterable[str]) -> None:
    """Under the hierarchical prior, say what to do about keys that only `Minnesota` has."""
    foreign = set(options_of(Minnesota)) - set(options_of(Hierarchical))
    if found := [key for key in keys if key in foreign]:
        raise InputError(
            f"only the Minnesota prior takes {quoted(found)}. This model's prior is hierarchical, "
            "and estimates its own tightness. Remove "
            f'{"them" if found[1:] else "it"}, or set kind = "minnesota" in [prior].'
        )


def options_of(function: Callable[..., object]) -> list[str]:
    """The arguments of `function` that have defaults, which a study may set under their names."""
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.default is not parameter.empty]


def entries(tables: object, name: str) -> list[Keys]:
    """The tables that each stand under a heading [[name]]."""
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise InputError(f"There must be one or more tables headed [[{name}]], in double brackets.")
    return tables


def text(value: object, name: str) -> str:
    """Check that the key `name` holds one line of text."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text in quotes, not {value!r}.")
    if any(character < " " for character in value):
        raise InputError(
            f"{name} holds a line break or other control character: {value!r}. "
            "Text with a backslash goes in single quotes."
        )
    return value
