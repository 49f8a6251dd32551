"""Texts that are repeated, and sentences that recur in many texts. Both are known by a hash of their words."""

from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.characters import NEWLINE, STOP, Buffer, step
from tpf_fast.read.text.lexicon import Lexicon
from tpf_fast.runtime.disk import Spool
from tpf_fast.runtime.jit import inline, kernel

_SHORTEST = 5  # words of a sentence
_FEWEST, _RAREST = 5, 1000  # a sentence recurs if it is in so many texts, and in one of so many
_OFTEN, NOTABLE = 10, 0.002  # texts, and share of the words, of a sentence that goes by default
_SLOTS = 2**21
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@inline
def _mixed(state: np.uint64, value: np.uint64) -> np.uint64:
    state = (state ^ value) * _MIXER
    return state ^ state >> np.uint64(29)


@kernel
def hash_words(store: Array, bounds: Array, hashes: Array) -> None:
    for n in range(len(hashes)):
        state = np.uint64(0)
        for i in range(bounds[n], bounds[n + 1]):
            state = (state + np.uint64(store[np.uint64(i)]) + np.uint64(1)) * _MIXER
        hashes[n] = _mixed(state, np.uint64(0))


@kernel
def hash_texts(
    data: Array, table: Array, spans: Any, numbers: Array, words: Array, texts: Array, sentences: Array
) -> int:
    """Fill `texts` with hashes, 0 for an empty one, and a row of `sentences` for each long one. Give their number.

    `words` has a hash for each of the `numbers`, and 0 for punctuation.
    """
    (starts, firsts), n = spans, 0
    for d in range(len(texts)):
        whole, state, size, i, end = np.uint64(0), np.uint64(0), 0, firsts[d], firsts[d + 1]
        first = i
        while i <= end:
            run = i
            while i < end and words[np.uint64(numbers[np.uint64(i)])]:
                state = (state + words[np.uint64(numbers[np.uint64(i)])]) * _MIXER
                i += 1
            first, size = first if size else run, size + i - run
            kind = STOP if i == end else step(data, starts[i], table)[0]
            if size and (kind == STOP or kind == NEWLINE):  # noqa: SIM109
                whole = _mixed(whole, state)
                sentences[n, 0], sentences[n, 1] = np.int64(_mixed(state, np.uint64(size)) >> np.uint64(1)), d
                sentences[n, 2], sentences[n, 3] = first, i
                n, state, size = n + (size >= _SHORTEST), np.uint64(0), 0
            i += 1
        texts[d] = np.int64(whole)
    return n


class Hashes(NamedTuple):
    """Of a chunk."""

    texts: Array
    sentences: Array = np.zeros((0, 4), np.int64)  # rows of a hash, its text, and its first span and the one behind it

    @classmethod
    def of(cls, data: Array, table: Array, spans: tuple[Array, ...], numbers: Array, found: Lexicon) -> "Hashes":
        """`spans` are the starts of the words, and each text's first word."""
        hash_words(*found.spelled(), words := np.empty(found.size, np.uint64))
        texts, rows = np.empty(len(spans[1]) - 1, np.int64), np.empty((len(numbers) // _SHORTEST + 1, 4), np.int64)
        return cls(texts, rows[: hash_texts(data, table, spans, numbers, words, texts, rows)].copy())

    def blanked(self, texts: Buffer, starts: Array, unwanted: Array) -> Buffer:
        """These texts without the sentences of those hashes."""
        data = bytearray(texts.data)
        for _, d, first, behind in self.sentences[np.isin(self.sentences[:, 0], unwanted)].tolist():
            start, stop = starts[first], min(starts[behind] if behind < len(starts) else len(data), texts.bounds[d + 1])
            data[start:stop] = b" " * (stop - start)
        return Buffer(np.frombuffer(bytes(data), np.uint8), texts.bounds)


class Recurring(NamedTuple):
    sentence: str
    key: int  # its hash. Models store it, so the way of hashing must never change.
    texts: int  # that have it
    uses: int
    is_widespread: bool  # also when a repeated text counts once

    @property
    def words(self) -> int:
        return self.uses * (self.sentence.count(" ") + 1)


def to_drop(recurring: list[Recurring], words: int, boilerplate: str) -> list[Recurring]:
    """By default, those that are a large part of the words go. If they are most of the corpus, they are its subject."""
    heavy = [x for x in recurring if x.texts >= _OFTEN and x.words >= NOTABLE * words]
    heavy = heavy if 2 * sum(x.words for x in heavy) < words else []
    if boilerplate == "drop":
        return [x for x in recurring if x.is_widespread or x in heavy]
    return heavy if boilerplate == "auto" else []


class Repeats:
    """A small table of counts that hashes share shows which sentences may recur. Only those are kept as text."""

    def __init__(self, D: int) -> None:
        self._fewest, self._counts = max(_FEWEST, D // _RAREST), np.zeros(_SLOTS, np.uint16)
        self._texts, self._sizes, self._sentences = list[Array](), list[Array](), Spool(np.int64)
        self._likely: dict[int, str] = {}

    def add(self, chunk: Hashes, numbers: Array, found: Any) -> None:
        self._texts.append(chunk.texts)
        self._sizes.append(np.bincount(chunk.sentences[:, 1], minlength=len(chunk.texts)).astype(np.int32))
        self._sentences.append(hashes := np.ascontiguousarray(chunk.sentences[:, 0]))
        np.add.at(self._counts, slots := hashes & (_SLOTS - 1), np.uint16(1))
        by_chance = 4 * (len(self._sentences) // _SLOTS)
        likely = chunk.sentences[self._counts[slots] >= min(self._fewest + by_chance, 2**14)]
        for key, _, first, behind in likely.tolist():
            if key not in self._likely:
                self._likely[key] = b" ".join(filter(None, found.entries(numbers[first:behind]))).decode()

    def again(self, period: Array) -> tuple[Array, int]:
        """Which texts repeat an earlier one, and how many of those are in a later period than it."""
        hashes = np.concatenate(self._texts)
        again, ranked = np.zeros(len(period), bool), np.sort(hashes)
        rows = np.flatnonzero(np.isin(hashes, ranked[1:][(ranked[1:] == ranked[:-1]) & (ranked[1:] != 0)]))
        rows = rows[np.argsort(period[rows], kind="stable")]
        _, firsts, first_of = np.unique(hashes[rows], return_index=True, return_inverse=True)
        again[np.delete(rows, firsts)] = True
        return again, int((period[rows] != period[rows[firsts]][first_of]).sum())

    def recurring(self, again: Array, kept: Array) -> list[Recurring]:
        """Of the `kept` texts, with those that have the most words first."""
        keys, row, done = np.array(sorted(self._likely), np.int64), 0, 0
        texts, uses, distinct = np.zeros((3, len(keys)), np.int64)
        for sizes in self._sizes if len(keys) else ():
            hashes = self._sentences[done : (done := done + int(sizes.sum()))]
            text = np.repeat(np.arange(row, row := row + len(sizes)), sizes)
            which = np.minimum(np.searchsorted(keys, hashes), len(keys) - 1)
            found = keys[which] == hashes
            uses += np.bincount(which[found & kept[text]], minlength=len(keys))
            text, which = np.divmod(np.unique((text * len(keys) + which)[found]), len(keys))
            texts += np.bincount(which[kept[text]], minlength=len(keys))
            distinct += np.bincount(which[~again[text]], minlength=len(keys))
        sentences = map(self._likely.__getitem__, keys.tolist())
        every = map(
            Recurring, sentences, keys.tolist(), texts.tolist(), uses.tolist(), (distinct >= self._fewest).tolist()
        )
        return sorted((x for x in every if x.texts >= self._fewest), key=lambda x: (-x.words, x.sentence))
