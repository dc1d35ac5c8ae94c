"""Decode a text file and split it into cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import lru_cache

from bayesvar.data.reading.flags import CORNER
from bayesvar.data.reading.grid import MAX_CELLS, MAX_ROWS, Cell, Grid, grid_of, require_at_most
from bayesvar.data.reading.labels import label_of
from bayesvar.data.reading.numbers import is_missing, is_number
from bayesvar.data.reading.options import Options
from bayesvar.errors import InputError, advise

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_REPEATED_CELLS = 16_384
_END = "\0"
_NOT_A_TABLE = "The file is not a table. Save it as CSV, TSV, xlsx, xls, Stata or Parquet."


def text_grid(content: bytes, options: Options, notices: list[str]) -> Grid:
    text = _decode(content, options.encoding, notices)
    if _END in text or re.match(r"\s*(<[!?a-zA-Z]+[ >]|[{\[]\s*[{\"])", text[:1000]):
        raise InputError(_NOT_A_TABLE)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for invisible in "\ufeff\u200b\x1a":
        text = text.replace(invisible, "")
    # Spreadsheets may save a million empty rows after the last value.
    end = text.find("\n", len(text.rstrip(",;\t| \n")))
    text = text if end < 0 else text[:end]
    require_at_most(text.count("\n") + 1, MAX_ROWS, "rows")
    declared = re.match(r'"?sep=([,;\t|])', text)
    separator = options.separator or (declared[1] if declared else _find_separator(text))
    if separator == "\t" and re.match(r"[\w,]*,time(_period)?\\", text[:1000], re.IGNORECASE):
        text = text.replace(",", "\t")  # Eurostat has joined the dates to the keys
    if separator == " ":
        text = text.replace("\t", " ")
    require_at_most(text.count(separator) - text.count(" " + separator), MAX_CELLS, "cells")
    return grid_of(_rows(text, separator), separator=separator)


def _decode(content: bytes, encoding: str | None, notices: list[str]) -> str:
    declared = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:200]
    if not declared and head.count(0) > len(head) / 4:
        declared = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(declared or "utf-8")
    except (LookupError, TypeError) as error:
        raise InputError(f"encoding cannot be {encoding!r}. Try 'utf-8' or 'cp1252'.") from error
    except UnicodeError as error:
        if declared:
            raise InputError(
                f"The file is not {declared} text. " + advise("Pass its {encoding}.", "reader")
            ) from error
    if 0 in content:
        raise InputError(_NOT_A_TABLE)
    # Code pages agree on digits, so a wrong guess can spoil only the spelling of names.
    text = content.decode("cp1252", errors="replace")
    advice = advise("pass the encoding, such as {encoding}", "reader", encoding="cp1250")
    advice += ', "cp1251", "shift_jis" or "mac_roman".'
    if re.search(r"\ufffd|[^\x00-\x7f\xa0…–—]{4}", text):
        raise InputError("The text is neither UTF-8 nor Western European; " + advice)
    if letter := re.search(r"[^\x00-\x7f\xa0]", text):
        example = text[max(letter.start() - 10, 0) : letter.end() + 10]
        notices.append(f"The text was read as cp1252. If {example!r} looks wrong, " + advice)
    return text


def _find_separator(text: str) -> str:
    """The separator that leaves the most whole numbers and dates, and the fewest broken ones."""
    if CORNER.fullmatch(text[:1000].partition("\t")[0].strip()):
        return "\t"  # its keys are joined by commas, and its flags set off by spaces
    lines = [line[:300] for line in text.split("\n")]
    sample = lines[:: len(lines) // 40 + 1]

    def score(separator: str) -> int:
        total = 0
        for cells in (next(_reader(line, separator), []) for line in sample):
            good = [bool(is_number(cell) or label_of(cell)) for cell in cells]
            if len(cells) > 1 and (any(good) or any(map(is_missing, cells))):
                digits = sum(bool(re.search(r"\d", cell)) for cell in cells)
                total += 3 * sum(good) - digits
        return total

    scores = {separator: score(separator) for separator in ",;\t|"}
    best = max(scores, key=scores.__getitem__)
    # Spaces also occur within dates and numbers, so they separate only where nothing else does.
    return " " if score(" ") > 3 * max(scores[best], 0) else best


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.StringIO(text)
    if separator == " ":
        return csv.reader(map(str.strip, lines), delimiter=" ", skipinitialspace=True)
    padded = f'{separator} "' in text or '\n "' in text
    return csv.reader(lines, delimiter=separator, skipinitialspace=padded)


def _rows(text: str, separator: str) -> Iterator[list[Cell]]:
    # A long table repeats its keys and dates. One copy of each stays in the CPU's cache.
    number, stripped = 0, lru_cache(_REPEATED_CELLS)(str.rstrip)
    try:
        for row in _reader(f"{text}\n{_END}", separator):
            if row == [_END]:
                return
            number += 1
            yield list(map(stripped, row))
    except csv.Error:  # a field longer than the csv module allows
        number += 1
    raise InputError(f"Row {number} has a quote that is never closed, or an endless field.")
