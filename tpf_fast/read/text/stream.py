"""The one pass over the texts, which leaves every word as a number.

Threads clean, split and scan a chunk each, and number its words in a table of its own. The tables are merged in the
chunks' order, so nothing depends on the number of threads.
"""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from tpf_fast.basics import stderr
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.labels import as_text, is_missing
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text.characters import Buffer, kinds
from tpf_fast.read.text.cleaning import Cleaned, Removed, cleaned
from tpf_fast.read.text.excerpts import EXCERPT_BYTES, excerpts
from tpf_fast.read.text.lexicon import Lexicon
from tpf_fast.read.text.passages import split_texts, split_tokens
from tpf_fast.read.text.recognising import Sample
from tpf_fast.read.text.repeats import Hashes, Repeats
from tpf_fast.read.text.scanning import word_spans
from tpf_fast.read.text.segmenting import kinds_once_segmented, without_gaps
from tpf_fast.read.text.spelling import words_of
from tpf_fast.runtime.disk import Spool
from tpf_fast.runtime.free_memory import trim_heap
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.threads import ThreadPool

BREAK = -1  # stands for punctuation and removed words. No n-gram reaches across one.
CHUNK_CHARACTERS = 2**21
_CHUNK_DOCUMENTS = 2**15
Chunk: TypeAlias = Buffer | list[list[str]]


class Stream:
    """Each document's numbers, in chunks of whole documents. A large stream lies in a temporary file."""

    def __init__(self) -> None:
        self._numbers, self.documents = Spool(np.int32), 0
        self.chunks: list[tuple[int, int, Array]] = []  # the first document, the first number, and the bounds

    def append(self, numbers: Array, bounds: Array) -> None:
        self.chunks.append((self.documents, len(self._numbers), bounds.astype(np.int32)))
        self._numbers.append(numbers)
        self.documents += len(bounds) - 1

    def read(self, chunk: int) -> tuple[slice, Array, Array]:
        """The documents, their numbers, and the bounds between them."""
        row, first, bounds = self.chunks[chunk]
        return (
            slice(row, row + len(bounds) - 1),
            self._numbers[first : first + int(bounds[-1])],
            bounds.astype(np.int64),
        )

    def __len__(self) -> int:
        return len(self._numbers)


class TextStream(Stream):
    """A stream of passages, seen with a document for each text. `pieces` has each text's passages, by chunk."""

    def __init__(self, passages: Stream, pieces: list[Array]) -> None:
        self._numbers, self.documents, self.chunks = passages._numbers, 0, []
        for (_, first, bounds), own in zip(passages.chunks, pieces, strict=True):
            self.chunks.append((self.documents, first, bounds[np.append(0, np.cumsum(own))]))
            self.documents += len(own)


@dataclass
class Packed:
    """Texts that a reader has as UTF-8 already."""

    buffers: Iterable[Chunk]


def check_texts(texts: Any) -> None:
    if isinstance(texts, str | bytes | os.PathLike | Mapping | Set) or getattr(texts, "ndim", 1) != 1:
        raise TypeError(f"texts must be a list of texts, not a {type(texts).__name__}; a table goes to read_corpus")


def _as_tokens(values: Any, what: str) -> list[str]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise TypeError(f"{what} is a {type(values).__name__}; it must be a list of tokens")
    tokens = list(values)
    if odd := [kind for kind in set(map(type, tokens)) if not issubclass(kind, str | bytes)]:
        raise TypeError(f"{what} holds a {odd[0].__name__}; its tokens must be strings")
    return [token if type(token) is str else as_text(token) for token in tokens]


def _document(row: int, value: Any) -> str | list[str]:
    if isinstance(value, str | bytes):
        return as_text(value)
    if isinstance(value, Iterable):
        return _as_tokens(value, f"the text in row {row}")
    return "" if is_missing(value) else str(value)


def _chunks(texts: Iterable[Any], D: int) -> Iterator[list[Any]]:
    """Runs of strings, or of lists of tokens."""
    chunk: list[Any] = []
    row, characters = -1, 0
    for row, value in enumerate(texts):
        if row == D:
            raise ValueError(f"there are more texts than the {D:,} entries of period; give one for each")
        document = value if type(value) is str else _document(row, value)
        if chunk and type(document) is not type(chunk[0]) and not document:
            document = chunk[0][:0]
        is_full = characters >= CHUNK_CHARACTERS or len(chunk) >= _CHUNK_DOCUMENTS
        if is_full or (chunk and type(document) is not type(chunk[0])):
            yield chunk
            chunk, characters = [], 0
        chunk.append(document)
        characters += len(document) if type(document) is str else 8 * len(document)
    if row + 1 < D:
        raise ValueError(f"period has {D:,} entries, but there are {row + 1:,} texts; give one for each")
    yield chunk


@dataclass
class _Scanned:
    """A chunk of passages. Its `numbers` are those of `found`, a table of the scan or a list of users' tokens."""

    found: Lexicon | list[str]
    numbers: Array
    bounds: Array
    pieces: Array
    excerpts: Array
    hashes: Hashes
    removed: Removed = field(default_factory=Removed)


class _Scanner:
    def __init__(self, wording: Wording, split: Any, pool: ThreadPool) -> None:
        self._wording, self._split, self._pool = wording, split, pool
        self._table = kinds_once_segmented() if wording.dictionary else kinds()
        self._unwanted = np.array(wording.sentence_keys, np.int64)
        if wording.sentences:
            self._unwanted = self._hashed(Buffer.of(wording.sentences))[0].sentences[:, 0]

    def _spans(self, texts: Buffer) -> tuple[Array, Array, Array]:
        return word_spans(texts, self._table, self._wording.abbreviations, self._pool)

    def _hashed(self, texts: Buffer) -> tuple[Hashes, Array]:
        (starts, stops, firsts), found = self._spans(texts), Lexicon()
        numbers = found.number(texts.data, starts, stops)
        return Hashes.of(texts.data, self._table, (starts, firsts), numbers, found), starts

    def passages(self, chunk: Buffer) -> tuple[Cleaned, Buffer, Array]:
        """And how many each text gave."""
        texts = (clean := cleaned(chunk, self._wording)).texts
        if len(self._unwanted):
            hashes, starts = self._hashed(texts)
            texts = hashes.blanked(texts, starts, self._unwanted)
        return clean, *split_texts(texts, self._table, self._split)

    def __call__(self, chunk: Buffer) -> _Scanned:
        clean, passages, pieces = self.passages(chunk)
        starts, stops, bounds = self._spans(passages)
        numbers = (found := Lexicon()).number(passages.data, starts, stops)
        firsts = bounds[np.append(0, np.cumsum(pieces))]
        hashes = Hashes.of(passages.data, self._table, (starts, firsts), numbers, found)
        shown = clean.whole if self._split is None else without_gaps(passages) if clean.is_segmented else passages
        return _Scanned(found, numbers, bounds, pieces, excerpts(shown), hashes, clean.removed)


def _take_tokens(wording: Wording, split: Any, texts: Buffer | list[Any]) -> _Scanned:
    if isinstance(texts, Buffer):
        shown, pieces = split_texts(texts, kinds(), split)
        function = wording.function or str.split
        if wording.tokenizer == "callable" and wording.function is None:
            raise ValueError("the words were cut by your own tokenizer, which no file stores; pass it as tokenizer=")
        lists = [_as_tokens(function(text), "the tokenizer's result") for text in shown.texts()]
        wholes = [text.split() for text in texts.texts()]
    else:
        parts, wholes = [split_tokens(tokens, split) for tokens in texts], texts
        lists, pieces = [tokens for own in parts for tokens in own], np.array(list(map(len, parts)), np.int64)
        shown = Buffer.of([" ".join(tokens[:EXCERPT_BYTES]) for tokens in lists])
    number_of: dict[str, int] = {}
    numbers = np.array([number_of.setdefault(token, len(number_of)) for own in lists for token in own], np.int32)
    bounds = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    hashes = Hashes(np.array([hash(tuple(tokens)) if tokens else 0 for tokens in wholes], np.int64))
    return _Scanned(list(number_of), numbers, bounds, pieces, excerpts(shown), hashes)


@kernel
def translate(
    numbers: Array, bounds: Array, firsts: Array, lasts: Array, words: Array, out: Array, uses: Array
) -> None:
    """Put `words[firsts[n] : lasts[n]]` in place of each n, with no two breaks in a row, and move `bounds` along.

    The last entry of `uses`, which is added to, is that of BREAK.
    """
    size, start = 0, 0
    for d in range(1, len(bounds)):
        broken = True
        for n in numbers[start : bounds[d]]:
            i = firsts[n]
            while True:  # an entry has at least one word, and seldom more
                out[size] = word = words[i]
                uses[word] += 1
                size += 1 - (broken & (word == BREAK))
                broken, i = word == BREAK, i + 1
                if i == lasts[n]:
                    break
        start, bounds[d] = bounds[d], size


class Words:
    """The words of texts that the rules keep, with their spellings, and what else the pass learns of each passage."""

    def __init__(self, wording: Wording, D: int) -> None:
        self.stream, self.excerpts = Stream(), Spool(f"S{EXCERPT_BYTES}")
        self.number_of: dict[str, int] = {}
        self.uses = np.zeros(0, np.int64)  # of each word
        self.pieces: list[Array] = []  # the number of passages of each text
        self.lengths: list[Array] = []  # of each passage, in words before any is removed
        self.repeats, self.removed, self.sample = Repeats(D), Removed(), Sample()
        self.has_strings = self.has_lists = False
        self._wording, self._found = wording, Lexicon()
        self._words, self._bounds = np.zeros(0, np.int32), np.array([0])  # of each entry of `_found`

    @property
    def size(self) -> int:
        """Count the words and marks, before any is removed."""
        return max(sum(int(lengths.sum()) for lengths in self.lengths), 1)

    def _numbers(self, words: Iterable[str | None]) -> Array:
        known = self.number_of
        return np.array([BREAK if word is None else known.setdefault(word, len(known)) for word in words], np.int32)

    def _meanings(self, found: Lexicon | list[str]) -> tuple[Array, Array, Array]:
        """The `firsts`, `lasts` and `words` of `translate`."""
        if isinstance(found, list):
            stop_words = self._wording.stop_words
            words = self._numbers(x if x.strip() and x not in stop_words else None for x in found)
            return np.arange(len(words)), np.arange(len(words)) + 1, words
        known, own = self._found.size, self._found.absorb(found)
        new, ends = words_of(self._found.texts(known), self._wording)
        self._bounds = np.append(self._bounds, len(self._words) + ends)
        self._words = np.append(self._words, self._numbers(new))
        return self._bounds[own], self._bounds[own + 1], self._words

    def add(self, chunk: _Scanned) -> None:
        firsts, lasts, words = self._meanings(chunk.found)
        most = (lasts - firsts).max(initial=0)  # words in one entry; as a rule two or three
        out = np.empty(most * len(chunk.numbers) if most < 8 else (lasts - firsts)[chunk.numbers].sum(), np.int32)
        self.lengths.append(np.diff(chunk.bounds).astype(np.int32))
        uses = np.append(self.uses, np.zeros(len(self.number_of) + 1 - len(self.uses), np.int64))
        translate(chunk.numbers, chunk.bounds, firsts, lasts, words, out, uses)
        self.uses = uses[:-1]
        self.stream.append(out[: chunk.bounds[-1]], chunk.bounds)
        self.pieces.append(chunk.pieces.astype(np.int32))
        self.excerpts.append(chunk.excerpts)
        self.repeats.add(chunk.hashes, chunk.numbers, chunk.found)
        self.removed.add(chunk.removed)


def chunks_of(texts: Iterable[Any] | Packed, D: int) -> Iterator[Chunk]:
    if isinstance(texts, Packed):
        return iter(texts.buffers)
    return (Buffer.of(chunk) if isinstance(chunk[0], str) else chunk for chunk in _chunks(texts, D))


def replayed(texts: Iterable[Any], D: int) -> Callable[[], Packed]:
    """Let texts that can be read only once be read again. Many of them wait in a temporary file."""
    spool, ends, rest = Spool(np.uint8), [0], chunks_of(texts, D)

    def chunks() -> Iterator[Chunk]:
        for start, stop in pairwise(ends):
            yield pickle.loads(spool[start:stop].data)
        for chunk in rest:
            spool.append(np.frombuffer(pickle.dumps(chunk, 5), np.uint8))
            ends.append(len(spool))
            yield chunk

    return lambda: Packed(chunks())


def passage_texts(chunks: Iterable[Chunk], wording: Wording, split: Any, pool: ThreadPool) -> Iterator[str]:
    """The text of each row that `read_words` gives, without markup and boilerplate."""
    scanner = _Scanner(wording, split, pool)
    for chunk in chunks:
        if not isinstance(chunk, Buffer):
            texts = [" ".join(part) for tokens in chunk for part in split_tokens(tokens, split)]
        elif wording.tokenizer == "words":
            texts = without_gaps(scanner.passages(chunk)[1]).texts()
        else:
            texts = split_texts(chunk, kinds(), split)[0].texts()
        yield from (text.replace("\1", "").strip() for text in texts)


def read_words(
    chunks: Iterable[Chunk], D: int, wording: Wording, split: Any, pool: ThreadPool, progress: bool
) -> Words:
    words, scan = Words(wording, D), _Scanner(wording, split, pool)

    def jobs() -> Iterator[Buffer | _Scanned]:
        for chunk in chunks:
            words.has_strings |= isinstance(chunk, Buffer) and len(chunk.data) > 0
            words.has_lists |= not isinstance(chunk, Buffer)
            words.sample.add(chunk)
            if isinstance(chunk, Buffer) and wording.tokenizer == "words":
                yield chunk
            else:  # a tokenizer need not be safe on threads
                yield _take_tokens(wording, split, chunk)

    with stderr.Meter(progress, "Counting", "documents", D) as meter:
        for scanned in pool.map(lambda job: scan(job) if isinstance(job, Buffer) else job, jobs()):
            words.add(scanned)
            meter.advance(len(scanned.pieces))
    pool.drop_scratch()
    trim_heap(4 * len(words.stream))
    if sum(map(len, words.pieces)) != D:
        raise ValueError("the file changed while it was read; try again")
    return words
