"""Installed fonts for the characters that Matplotlib's own lacks, such as Chinese ones."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

# Upright faces that come with Windows, macOS and Linux. Any other is tried after them.
_PREFERRED = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("PingFang", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Noto Sans CJK", "Source Han Sans", "WenQuanYi", "Droid Sans Fallback"),
)


def add_fallback_fonts(texts: Iterable[Text]) -> bool:
    """Give each text the fonts that its characters need. False if some are in no font."""
    complete = True
    for text in texts:
        if text.get_text().isascii():
            continue
        families = list(text.get_fontfamily())
        missing = {ord(character) for character in text.get_text() if character.isprintable()}
        for family in families:
            missing -= _characters_of(family)
        if missing:
            more, covered = _families_for(frozenset(missing))
            text.set_fontfamily(list(dict.fromkeys([*families, *more])))
            complete &= covered
    return complete


@cache
def _families_for(characters: frozenset[int]) -> tuple[tuple[str, ...], bool]:
    """One family with all the `characters` if there is one, and else several with some."""
    missing, chosen = set(characters), []
    for family in _installed():
        if characters <= (own := _characters_of(family)):
            return (family,), True
        if missing & own:
            chosen.append(family)
            missing -= own
    return tuple(chosen), not missing


@cache
def _installed() -> list[str]:
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and so misses any that were installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)

    def rank(name: str) -> tuple[int, str]:
        places = (place for place, start in enumerate(_PREFERRED) if name.startswith(start))
        return next(places, len(_PREFERRED)), name

    # Last Resort claims every character, and draws a box for each.
    names = {f.name for f in manager.ttflist if "lastresort" not in f.name.replace(" ", "").lower()}
    return sorted(names, key=rank)


@cache
def _characters_of(family: str) -> frozenset[int]:
    try:
        wanted = font_manager.FontProperties(family=[family])
        return frozenset(
            FT2Font(font_manager.findfont(wanted, fallback_to_default=False)).get_charmap()
        )
    except (OSError, RuntimeError, ValueError):
        return frozenset()
