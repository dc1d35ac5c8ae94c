"""The errors and warnings that bayesvar raises, and the advice in their messages."""

import inspect
import json
import warnings
from collections.abc import Mapping
from string import Formatter
from typing import Literal, NamedTuple, Self

Owner = Literal["sampler", "prior", "model", "scheme", "reader", "call"]


class Advice(NamedTuple):
    """Options of `owner` to change, their new `values`, and the words for it. See `advise`."""

    text: str
    owner: Owner
    values: Mapping[str, object]
    in_file: str

    def worded(self, place: str | None = None) -> str:
        """For a Python caller, or for a settings file in which the options go at `place`."""
        words, end, python = "", 0, place is None
        for literal, name, hint, bare in Formatter().parse(self.text if python else self.in_file):
            words += literal
            if name and name in self.values:
                value = self.values[name]
                words += "" if bare else f"{name}=" if python else f"{name} = "
                as_code = bare or (python and not isinstance(value, str))
                words += repr(value) if as_code else json.dumps(value, ensure_ascii=False)
            elif name:
                words += f"{name}{hint}" if python else name
            end = len(words) if name else end
        return f"{words[:end]} in {place}{words[end:]}" if place and end else words


class Message(str):
    """Text that keeps its `parts`: causes as plain text, and `Advice` as data.

    `+`, `Message(...)`, `str(error)` and pickling keep the parts. An f-string or `join` drops them.
    """

    parts: tuple[str | Advice, ...]

    def __new__(cls, *pieces: str | Advice, sep: str = "") -> Self:
        spaced = [each for piece in pieces for each in (sep, piece)][1:]
        parts = tuple(part for piece in spaced for part in getattr(piece, "parts", [piece]) if part)
        self = super().__new__(cls, "".join(p if isinstance(p, str) else p.worded() for p in parts))
        self.parts = parts
        return self

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __str__(self) -> str:
        return self


def advise(text: str, of: Owner = "call", in_file: str | None = None, **values: object) -> Message:
    """Advice to add to a cause. `text` is a fixed template, so users' names stay out of it.

    A field is an option of `of`. "{draws}" reads draws=8000 if `values` has it, and otherwise
    draws; "{draws!r}" is the value alone. Only Python callers see what follows a colon, as in
    "{thin:=}". `in_file` is the template for readers of a study file, if theirs differs.
    """
    return Message(Advice(text, of, values, text if in_file is None else in_file))


def message_of(source: object) -> Message:
    """The text of a string, an error or a warning, with its advice."""
    if isinstance(source, Warning) and len(source.args) == 1:
        source = source.args[0]
    return Message(str(source))


class InputError(ValueError):
    """Data or an argument cannot be used. The message names the cause and a way out.

    Examples
    --------
    >>> try:
    ...     bv.transforms.log(pd.Series([2.0, -1.0], name="balance"))
    ... except bv.InputError as error:
    ...     print(error)
    Column 'balance' is -1 at row 1, so it has no log. Leave it in levels, or shorten the sample.
    """


class BayesvarWarning(UserWarning):
    """The base of every bayesvar warning, so that one filter covers them all.

    Examples
    --------
    Stop a script at the first doubt:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=bv.BayesvarWarning):
    ...     bv.transforms.trim(pd.Series([np.nan, 1.0, 2.0]))
    Traceback (most recent call last):
    bayesvar.errors.DataWarning: The sample was trimmed ...
    """

    def __str__(self) -> str:
        # Not a `Message`: tools that pass warnings between processes take only a plain string.
        return str.__str__(super().__str__())

    @classmethod
    def _warn(cls, message: str) -> None:
        """Give this warning at the user's call, however deep in the package it arises."""
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("bayesvar."):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, cls, stacklevel=level)


class DataWarning(BayesvarWarning):
    """The data were adjusted, or look unsuited to the model.

    It tells of rows or columns that were left out, and of unit roots, spikes or seasons that can
    distort the responses.

    Examples
    --------
    Silence it for one call, once you have read it:

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=bv.DataWarning):
    ...     growth = bv.transforms.trim(bv.transforms.difference(data))
    """


class ConvergenceWarning(BayesvarWarning):
    """The draws cannot be trusted to represent the posterior.

    Do not report them. The message says what to change, and `diagnose` gives the details.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=bv.ConvergenceWarning):
    ...     bv.sample(model, draws=20, tune=20, chains=2, random_seed=1, progressbar=False)
    Traceback (most recent call last):
    bayesvar.errors.ConvergenceWarning: ...
    """


class IdentificationWarning(BayesvarWarning):
    """The data say little about the quantity that was asked for.

    More draws do not help. The cause may be a weak instrument, or errors so close to normal that
    leads cannot be told from lags.

    Examples
    --------
    An instrument that is pure noise:

    >>> import warnings
    >>> noise = pd.Series(np.random.default_rng(0).normal(size=len(data)), data.index)
    >>> with warnings.catch_warnings(action="error", category=bv.IdentificationWarning):
    ...     bv.identify(fit, bv.Proxy(noise))
    Traceback (most recent call last):
    bayesvar.errors.IdentificationWarning: ...
    """
