"""Cut texts into passages. A word here is what stands between spaces, or two unsegmented Han characters."""

import numbers
from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.characters import (
    CLOSER,
    HAN,
    JOINER,
    NEWLINE,
    SPACE,
    STOP,
    Buffer,
    ends_line,
    is_segmented,
    step,
)
from tpf_fast.runtime.jit import inline, kernel

TYPICAL = 120  # words of a passage under "auto"
_FEWEST = 30
_SLACK = 30  # how far a cut moves to reach the end of a sentence
_WRAPPED = 22  # the most words in a line of wrapped text
_AUTO, _PARAGRAPHS = -1, 0
_SENTENCE, _LINE, _PARAGRAPH = 1, 2, 4  # bits: what ends before a word


def check_split(split: Any) -> None:
    is_number = isinstance(split, numbers.Integral) and not isinstance(split, bool) and 0 < int(split) < 2**31
    if not (split is None or is_number or (isinstance(split, str) and split in ("auto", "paragraph"))):
        raise ValueError(f"split must be 'auto', 'paragraph', a number of words or None, not {split!r}")


@inline
def _find_words(data: Array, i: int, stop: int, table: Array, at: Array, ended: Array) -> int:
    """Fill each word's first byte and what ends before it, and give their number."""
    unsegmented = not is_segmented(data, i, stop, table)
    words, lines, han, sentence, inside = 0, 0, 0, False, False
    while i < stop:
        kind, after = step(data, i, table)
        if kind >= SPACE:
            lines += kind == NEWLINE and ends_line(data, i, stop)
            inside = False
        else:
            if not inside or (kind == HAN and unsegmented and (han == 2 or sentence)):
                at[words], ended[words] = i, _SENTENCE * sentence + _LINE * (lines > 0) + _PARAGRAPH * (lines > 1)
                words, lines, han, inside = words + 1, 0, 0, True
            han += kind == HAN
            sentence = kind == STOP or (sentence and (kind == CLOSER or kind == JOINER))  # noqa: SIM109
        i = after
    return words


@inline
def _lines_as_paragraphs(ended: Array, words: int) -> None:
    """In a text without blank lines every line is one; in wrapped prose, only a line that ends a sentence."""
    longest, first, cut_sentences, inner_stops, lines = 0, 0, 0, 0, 0
    for w in range(1, words):
        if ended[w] & _PARAGRAPH:
            return
        if ended[w] & _LINE:
            longest, first, lines = max(longest, w - first), w, lines + 1
        cut_sentences += ended[w] == _LINE
        inner_stops += ended[w] == _SENTENCE
    wrapped = longest <= _WRAPPED and 2 * cut_sentences > lines and inner_stops > 0
    for w in range(1, words):
        if ended[w] & _LINE and (ended[w] & _SENTENCE or not wrapped):
            ended[w] |= _PARAGRAPH


@inline
def _near_sentence_end(ended: Array, w: int) -> int:
    for distance in range(_SLACK + 1):
        if ended[w - distance] & _SENTENCE:
            return w - distance
        if ended[w + distance] & _SENTENCE:
            return w + distance
    return w


@kernel
def find_cuts(
    data: Array, bounds: Array, table: Array, size: int, at: Array, ended: Array, cuts: Array, pieces: Array
) -> None:
    """Fill `cuts` with the bounds of all passages, and `pieces` [texts] with their number in each text."""
    n = 0
    for d in range(len(pieces)):
        words, before = _find_words(data, bounds[d], bounds[d + 1], table, at, ended), n
        cuts[n] = bounds[d]
        n += 1
        if size > 0:
            parts = (words + size - 1) // size
            for part in range(1, parts):
                cuts[n] = at[part * words // parts]
                n += 1
        else:
            _lines_as_paragraphs(ended, words)
            first, fewest = 0, _FEWEST if size == _AUTO else 1
            for w in range(1, words + 1):
                if w == words or (ended[w] & _PARAGRAPH and min(w - first, words - w) >= fewest):
                    parts = (w - first + TYPICAL // 2) // TYPICAL if size == _AUTO else 1
                    for part in range(1, parts):
                        cuts[n] = at[_near_sentence_end(ended, first + part * (w - first) // parts)]
                        n += 1
                    if w < words:
                        cuts[n], first = at[w], w
                        n += 1
        pieces[d] = n - before
    cuts[n] = bounds[len(pieces)]


def split_texts(texts: Buffer, table: Array, split: Any) -> tuple[Buffer, Array]:
    """The passages, and how many each text gave; an empty text gives one."""
    D, longest = len(texts.bounds) - 1, int(np.diff(texts.bounds).max())
    if split is None:
        return texts, np.ones(D, np.int64)
    size = _AUTO if split == "auto" else _PARAGRAPHS if split == "paragraph" else int(split)
    cuts, pieces = np.empty(len(texts.data) + D + 1, np.int64), np.empty(D, np.int64)
    find_cuts(*texts, table, size, np.empty(longest, np.int64), np.empty(longest, np.uint8), cuts, pieces)
    return Buffer(texts.data, cuts[: pieces.sum() + 1].copy()), pieces


def split_tokens(tokens: list[str], split: Any) -> list[list[str]]:
    """A list of tokens has no paragraphs."""
    if split == "paragraph":
        raise ValueError("a list of tokens has no paragraphs; split it by a number of words")
    n = len(tokens)
    parts = max(1, 1 if split is None else (n + TYPICAL // 2) // TYPICAL if split == "auto" else -(-n // split))
    return [tokens[part * n // parts : (part + 1) * n // parts] for part in range(parts)]
