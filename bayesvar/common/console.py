"""Output that works in any encoding, such as the cp1252 of redirected output on Windows."""

import codecs
import io
import os
import shlex
import subprocess
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

_HANDLER = "bayesvar.spell"
_SIGNS = {"−": "-", "–": "-", "—": "-", "×": "x", "≥": ">=", "≤": "<=", "±": "+/-", "…": "..."}
_SIGNS |= {"“": '"', "”": '"', "’": "'", "∞": "inf", "λ": "lambda"}


def spelled_for(encoding: str, text: str) -> str:
    """`text` with the characters that `encoding` lacks spelled out."""
    return text.encode(encoding, _HANDLER).decode(encoding)


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Spell out whatever is printed that the stream cannot encode."""
    streams = [
        stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)
    ]
    usual = [stream.errors for stream in streams]
    for stream in streams:
        stream.reconfigure(errors=_HANDLER)
    try:
        yield
    finally:
        for stream, errors in zip(streams, usual, strict=True):
            stream.reconfigure(errors=errors)


def as_typed(word: str) -> str:
    """`word` quoted for this system's shell. That of Windows has no single quotes."""
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "").split()
    if character not in _SIGNS and len(name) == 4 and name[::2] == ["GREEK", "LETTER"]:
        return name[3].title() if character.isupper() else name[3].lower()
    return _SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(_HANDLER, _spell)
