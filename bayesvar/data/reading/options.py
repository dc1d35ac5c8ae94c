"""The options of `read_table`, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from bayesvar.common.arguments import one_of, whole_number
from bayesvar.errors import InputError

_CHOICES = {
    "separator": (",", ";", "\t", "|", " "),
    "decimal": (".", ","),
    "date_order": ("day-first", "month-first"),
    "frequency": ("monthly", "quarterly", "annual"),
    "duplicates": ("first", "last", "number"),
}


@dataclass(frozen=True)
class Options:
    """None and () leave the matter to the file."""

    sheet: str | None = None
    columns: tuple[str, ...] = ()
    date_column: tuple[str, ...] = ()
    key_columns: tuple[str, ...] = ()
    date_order: str | None = None
    first_year: int | None = None
    frequency: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    duplicates: str | None = None
    header: int | None = None
    last_row: int | None = None
    separator: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                one_of(getattr(self, name), choices, name)
        for name, minimum in (("first_year", 1600), ("header", 1), ("last_row", 1)):
            if getattr(self, name) is not None:
                whole_number(getattr(self, name), name, minimum=minimum)
        if len(self.date_column) > 2:
            raise InputError("date_column takes one name, or two: the year, then its part.")


def texts(value: object, name: str) -> tuple[str, ...]:
    """Read the option `name`, which takes one text or several. Numbers count as text."""
    if value is None:
        return ()
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if any(isinstance(item, bool) or not isinstance(item, str | Real) for item in items):
        raise InputError(f"{name} takes text or a list of texts, not {value!r}.")
    return tuple(str(item).strip() for item in items)
