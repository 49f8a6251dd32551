"""Where the words of texts start and stop."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.characters import (
    HAN,
    JOINER,
    LETTER,
    MARK,
    NEWLINE,
    SPACE,
    Buffer,
    ends_line,
    is_segmented,
    step,
)
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import WINDOW, leading_letters
from tpf_fast.runtime.threads import ThreadPool

_LONGEST_UNCUT = 4  # characters of unsegmented Chinese or Japanese


@inline
def _end_of_word(data: Array, i: int, stop: int, table: Array, last_letter: int) -> int:
    while i < stop:
        kind, after = step(data, i, table)
        inside = kind <= last_letter or kind == MARK
        if not (inside or (kind == JOINER and after < stop and step(data, after, table)[0] <= last_letter)):
            break
        i = after
    return i


@inline
def _end_of_han(data: Array, i: int, stop: int, table: Array) -> tuple[int, int]:
    """The end of a run, and its number of characters."""
    characters = 0
    while i < stop:
        kind, after = step(data, i, table)
        if kind != HAN:
            break
        i, characters = after, characters + 1
    return i, characters


@inline
def _letters(data: Array, i: int, stop: int, table: Array) -> int:
    """The length of the word at i, if it is one or two ASCII letters; else 0."""
    end = i
    while end < stop and end - i < 3 and 97 <= data[end] | 32 <= 122:
        end += 1
    return (end - i) * (end - i < 3 and (end == stop or step(data, end, table)[0] != LETTER))


@inline
def _end_of_abbreviation(data: Array, start: int, end: int, stop: int, table: Array) -> int:
    """Go on from a short word to the end of U.K., R&D, AT&T or C++."""
    if end + 1 >= stop or _letters(data, start, stop, table) != end - start:
        return end
    if data[end] == 38:
        more = _letters(data, end + 1, stop, table)
        return end + 1 + more if more else end
    if end - start == 1 and data[end] == 43 and data[end + 1] == 43 and data[start] | 32 == 99:
        return end + 2
    at = end
    while end - start == 1 and at + 1 < stop and data[at] == 46 and _letters(data, at + 1, stop, table) == 1:
        at += 2
    return at + (at > end and at < stop and data[at] == 46)


@kernel
def scan(
    data: Array, bounds: Array, table: Array, abbreviations: bool, starts: Array, stops: Array, firsts: Array
) -> None:
    """Fill the spans of all words, and `firsts` [texts + 1] with each text's first span.

    An empty span stands for punctuation or a blank line. There are at most as many spans as bytes.
    """
    n = 0
    for d in range(len(bounds) - 1):
        i, stop, lines, firsts[d] = bounds[d], bounds[d + 1], 0, n
        last_letter, has_han = LETTER, False
        while i < stop:
            while i + WINDOW < stop:  # most words are ASCII letters and a space
                end = i + leading_letters(data, i)
                if end == i or data[np.uint64(end)] != 32:
                    break
                starts[n], stops[n] = i, end
                i, n, lines = end + 1, n + 1, 0
            if i == stop:
                break
            kind, after = step(data, i, table)
            if kind == HAN and not has_han:  # rare, so it is only now that the text is looked over, and begun again
                has_han = True
                if is_segmented(data, bounds[d], stop, table):
                    i, n, lines, last_letter = bounds[d], firsts[d], 0, HAN
            elif kind <= last_letter:
                after = _end_of_word(data, after, stop, table, last_letter)
                if abbreviations and after - i <= 2:
                    after = _end_of_abbreviation(data, i, after, stop, table)
                starts[n], stops[n] = i, after
                i, n, lines = after, n + 1, 0
            elif kind == HAN:
                end, characters = _end_of_han(data, i, stop, table)
                if characters <= _LONGEST_UNCUT:
                    starts[n], stops[n] = i, end if characters > 1 else i
                    n += 1
                while characters > _LONGEST_UNCUT and after < end:
                    starts[n], stops[n] = i, step(data, after, table)[1]
                    i, after, n = after, stops[n], n + 1
                i, lines = end, 0
            else:
                lines += kind == NEWLINE and ends_line(data, i, stop)
                if lines > 1 or not (kind == SPACE or kind == NEWLINE or kind == MARK):  # noqa: SIM109
                    starts[n], stops[n] = i, i
                    n, lines = n + 1, 0
                i = after
    firsts[len(bounds) - 1] = n


def word_spans(texts: Buffer, table: Array, abbreviations: bool, pool: ThreadPool) -> tuple[Array, Array, Array]:
    """The `starts`, `stops` and `firsts` of `scan`. The first two last until this thread's next call."""
    starts, stops = pool.scratch("spans", 2, 1 << len(texts.data).bit_length(), dtype=np.int64)
    firsts = np.empty(len(texts.bounds), np.int64)
    scan(*texts, table, abbreviations, starts, stops, firsts)
    return starts[: firsts[-1]], stops[: firsts[-1]], firsts
