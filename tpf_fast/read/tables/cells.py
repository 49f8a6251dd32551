"""What a cell means, whatever the format that it came in."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.labels import are_codes, as_text, from_arrow, is_missing, levels_of, missing, with_levels
from tpf_fast.basics.notices import option, some, tell
from tpf_fast.corpus.canonical import MAX_COUNT, not_a_count
from tpf_fast.corpus.periods.date_forms import looks_dated

GAPS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N", ".", "#DIV/0!", "#VALUE!", "#REF!")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][-+][0-9]{2})?")


def cell_text(value: Any) -> str:
    if isinstance(value, list | np.ndarray):  # such as a paper's authors
        return "; ".join(map(str, value))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if is_missing(value) else unicodedata.normalize("NFC", as_text(value).strip())


def distinct_texts(column: Any) -> tuple[Array, Array]:
    """Codes, and the text of each code."""
    try:
        codes, distinct = require("pandas", "text").factorize(np.asarray(column, object), use_na_sentinel=False)
    except TypeError:
        return distinct_texts(list(map(cell_text, column)))
    with suppress(TypeError):
        if "".join(cells := distinct.tolist()).isascii():
            return codes, np.array(list(map(str.strip, cells)), object)
    return codes, np.array(list(map(cell_text, distinct)), object)


def without_missing(column: Any, name: str, given: list[str] | None, fewest: int = 1) -> tuple[Array, Array]:
    """As `distinct_texts`, with missing values blank. NA is Namibia among other codes, or where blanks are the gaps."""
    codes, texts = distinct_texts(column)
    gaps = np.fromiter(map(set(GAPS if given is None else given).__contains__, texts), bool, len(texts))
    if given is None and gaps.any() and not all(map(_NUMBER.fullmatch, filter(None, others := texts[~gaps]))):
        is_code = "" in others or 2 * sum(len(text) == 2 and text.isupper() for text in others) > len(others)
        if "NA" in texts and (is_code or (texts == "NA")[codes].sum() < fewest):
            gaps &= texts != "NA"
            tell(f"Keeping 'NA' in the column {name!r} as a value. If it is a gap, give {option('missing', 'NA')}.")
        if gaps.any():
            tell(
                f"Taking {some(texts[gaps].tolist())} in the column {name!r} as missing, in {gaps[codes].sum():,} "
                f"rows. To keep such cells, give {option('missing', 'none')}."
            )
    return codes, np.where(gaps, "", texts)


def as_names(codes: Array, texts: Array) -> Array:
    """Text, or integers if all cells spell one plainly, so that every format of a table gives the same labels."""
    if all(map(re.compile(r"0|[1-9][0-9]{0,17}").fullmatch, texts)):
        return np.asarray(texts.astype(np.int64)[codes])
    whole = all(map(re.compile(r"[0-9]{1,15}\.0").fullmatch, texts))
    return np.asarray((texts.astype(float).astype(np.int64) if whole else texts)[codes])


def _numerals(texts: list[str], name: str, is_known: bool = False) -> list[str] | None:
    """As Python spells them, if all are numbers in one convention. The others must show what 1,250 means.

    A column that `is_known` to hold numbers is never taken for codes or text.
    """
    texts = [text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-") for text in texts]
    if all(map(_NUMBER.fullmatch, texts)):
        if are_codes(texts) and not is_known:
            tell(f"Keeping the column {name!r} as codes, in which 1.10 is not 1.1.")
            return None
        return texts
    readings = {
        tuple(re.sub(f"[{group} ']", "", text).replace(point, ".") for text in texts)
        for group, point in (",.", ".,")
        if all(re.fullmatch(rf"-?(0|[1-9]\d*|[1-9]\d?\d?([{group} ']\d{{3}})+)([{point}]\d+)?", x) for x in texts)
    }
    if len(readings) == 1 and all(map(_NUMBER.fullmatch, only := list(readings.pop()))) and not are_codes(only):
        return only
    odd = [text for text in texts if not _NUMBER.fullmatch(text)]
    if not is_known and (0 < 3 * len(odd) <= len(texts) or readings):
        tell(f"Keeping the column {name!r} as text, because {odd[0][:40]!r} is no plain number.")
    return None


def as_values(column: Any, name: str, gaps: list[str] | None) -> Array:
    """Numbers if all cells that are not missing spell one, and else text, as for the codes 007 or 1.10."""
    codes, values = without_missing(column, name, gaps)
    if numerals := _numerals(values[present := values != ""].tolist(), name):
        (values := np.full(len(values), np.nan))[present] = numerals
    return with_levels(values[codes], levels_of(from_arrow(column)))


def as_gaps(given: Any) -> list[str] | None:
    """Return the spellings of a missing value that the caller gave, if any."""
    listed = given.split(",") if isinstance(given, str) else given
    return None if listed is None else [str(x).strip() for x in np.ravel(np.array(listed, object)) if x != "none"]


def as_written(column: Any) -> Array:
    codes, texts = distinct_texts(column)
    return with_levels(texts[codes], levels_of(from_arrow(column)))


def as_values_like(known: Array | None, column: Array, name: str, gaps: list[str] | None) -> Array:
    """Read cells as the `known` column was read: as text, in which its values are no gaps, or else as numbers."""
    if column.dtype != object and (known is None or known.dtype != object):
        return column
    if known is None or missing(known).all():
        return as_values(column, name, gaps)
    codes, texts = distinct_texts(column)
    values = set(known.tolist()) if known.dtype == object else set()
    is_gap = np.isin(texts, [text for text in ("", *(GAPS if gaps is None else gaps)) if text not in values])
    if known.dtype == object:
        plain = [x if x in values else re.sub(r"^(-?\d+)\.0$", r"\1", x) for x in texts.tolist()]
        return with_levels(np.where(is_gap, None, np.array(plain, object))[codes], levels_of(known))  # type: ignore[call-overload]
    written = [{"true": "1", "false": "0"}.get(text.lower(), text) for text in texts[~is_gap]]
    numerals = _numerals(written, name, is_known=True) if written else []
    if numerals is None:
        odd = next((text for text in written if not _NUMBER.fullmatch(text)), written[0])
        raise ValueError(
            f"the model's column {name!r} holds numbers, but row {np.argmax(texts[codes] == odd):,} of the new "
            f"documents has {odd[:40]!r}; mend that cell or, if it marks a gap, give {option('missing', odd[:40])}"
        )
    numbers = np.full(len(texts), np.nan)
    numbers[~is_gap] = numerals
    is_truth = known.dtype == bool and np.isin(numbers, (0, 1)).all()
    return np.asarray(numbers.astype(bool) if is_truth else numbers)[codes]


def labelled(values: Array, labels: Mapping[Any, str]) -> Any:
    """Values that have labels read as those, in the order of the values. Labels that are dates keep the calendar's."""
    pandas = require("pandas", "text")
    codes, distinct = pandas.factorize(values, sort=True)
    texts = np.array([*(labels.get(x) or cell_text(x) for x in distinct.tolist()), None], object)
    return pandas.Categorical(texts[codes], list(dict.fromkeys(texts[:-1])), not any(map(looks_dated, texts[:-1])))


def as_cell_counts(column: Any, place: Callable[[int], str]) -> Array:
    to_numeric = require("pandas", "text").to_numeric
    values = to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    if (odd := np.isnan(values)).any():  # spaces and apostrophes can only be grouping thousands
        plain = column[odd].astype(str).str.normalize("NFKC").str.replace(r"[ '](?=\d{3}\b)", "", regex=True)
        values[odd] = to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = not_a_count(values)
    if column.dtype.kind == "O":  # 1.000 is a thousand in much of the world
        bad |= column.astype(str).str.fullmatch(r"\s*[1-9]\d{0,2}\.000\s*").to_numpy(bool)
    if bad.any():
        cause = "raw counts (plain whole numbers, 0 or more) are needed, not tf-idf or other weights"
        raise ValueError(
            f"{place(column.index[row := bad.argmax()])} has the count {cell_text(column.iloc[row])!r}; "
            + (f"the limit is {MAX_COUNT:,}, so split that document" if MAX_COUNT < values[row] < np.inf else cause)
        )
    return values.astype(np.int32)
