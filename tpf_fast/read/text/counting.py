"""From texts to counts: of the terms that the limits admit, or of all terms under a model's rules."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from tpf_fast.basics import stderr
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text import advice
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.embedding import ENGLISH, MULTILINGUAL, embedded, is_default
from tpf_fast.read.text.languages import language_of, stemmer
from tpf_fast.read.text.ngrams import number_ngrams
from tpf_fast.read.text.recognising import Sample
from tpf_fast.read.text.repeats import to_drop
from tpf_fast.read.text.rules import Preprocessing
from tpf_fast.read.text.speakers import are_speakers
from tpf_fast.read.text.stream import BREAK, Chunk, Packed, Words, chunks_of, passage_texts, read_words
from tpf_fast.read.text.tally import Terms, gather
from tpf_fast.read.text.vocabulary import Found, Sources, admitted, commonest
from tpf_fast.runtime.disk import Encoded
from tpf_fast.runtime.jit import on_first_compilation
from tpf_fast.runtime.threads import ThreadPool

Texts: TypeAlias = Callable[[], Iterable[Any] | Packed]  # gives them anew
_GLANCE = 10  # windows of the first chunk


class Counted(NamedTuple):
    counts: sp.csr_array  # canonical, [passages, V]
    vocabulary: Array  # sorted
    excerpts: Encoded
    text_of: Array  # [passages]
    wording: Wording
    embeddings: Array | None

    def arguments(self, periods: Periods | None) -> dict[str, Any]:
        """Those of `Corpus` that counting gives, from the periods of the texts."""
        own = {name: getattr(self, name) for name in ("vocabulary", "excerpts", "wording")}
        own |= {} if self.embeddings is None else {"embeddings": self.embeddings}
        return own | {"period": periods and periods.of_rows(self.text_of)}


def _kinds(words: Words, wording: Wording, fewest: float, pool: ThreadPool, known: Iterable[str] = ()) -> list[Terms]:
    """Words and n-grams. The words of one stem count as its `known` spelling, or else as its commonest."""
    spellings = list(words.number_of)
    same_as = np.append(np.arange(len(spellings)), BREAK).astype(np.int32)
    if wording.stem:
        stem, number_of = stemmer(wording.stem), dict[str, int]()
        stems, uses, known = stem(spellings), words.uses.tolist(), list(known)
        for n in sorted(range(len(stems)), key=lambda n: (-uses[n], len(spellings[n]), spellings[n])):
            same_as[n] = number_of.setdefault(stems[n], n)
        shown = dict(zip(stem(known), known, strict=True))
        spellings = [shown.get(key, spelling) for key, spelling in zip(stems, spellings, strict=True)]
    shortest, longest = wording.ngram_range
    kinds = [Terms(words.stream, same_as, lambda numbers: [spellings[n] for n in numbers.tolist()])][: shortest == 1]
    if longest > 1:
        stream, table = number_ngrams(words.stream, same_as, (max(shortest, 2), longest), fewest, pool)

        def names(numbers: Array) -> list[str]:
            return [" ".join([spellings[n] for n in memoryview(run).cast("i")]) for run in table.entries(numbers)]

        kinds.append(Terms(stream, np.append(np.arange(table.size), BREAK).astype(np.int32), names))
    return kinds


def _on_columns(kinds: list[Terms], found: list[Found], terms: Iterable[str], pool: ThreadPool) -> sp.csr_array:
    column_of, columns, entries = {term: v for v, term in enumerate(terms)}, [], 0
    for kind, own in zip(kinds, found, strict=True):
        columns.append(column := np.full(len(kind.same_as), -1, np.int32))
        column[own.numbers] = [column_of.get(name, -1) for name in own.names]
        entries += int(own.documents[column[own.numbers] >= 0].sum())
    return gather(kinds, columns, len(column_of), entries, pool)


def _kept(texts: Texts, kept: Array) -> Iterator[Chunk]:
    if kept.all():
        return chunks_of(texts(), len(kept))
    each = (text for x in chunks_of(texts(), len(kept)) for text in (x.texts() if isinstance(x, Buffer) else x))
    return chunks_of(compress(each, kept), int(kept.sum()))


def _in_languages(rules: Preprocessing, codes: list[str]) -> Preprocessing:
    """Take the stop lists of these languages, or else the English one, unless the caller chose."""
    lists = sorted(set(filter(None, map(language_of, codes)))) or ["english"]
    return replace(rules, stop_words=lists) if rules.guesses_language else rules


class _Read(NamedTuple):
    words: Words
    rows: Array  # the texts that they are of
    is_first: Array  # for each of those: it is no copy of another
    rules: Preprocessing  # that gave them


def _read(texts: Texts, period: Array, given: Preprocessing, pool: ThreadPool, progress: bool) -> _Read:
    """A pass that finds another language than the first chunk had, or something to drop, is followed by another."""
    D, chunks = len(period), chunks_of(texts(), len(period))
    first = next(chunks)
    rules = _in_languages(given, Sample(_GLANCE).add(first).languages() if given.guesses_language else [])
    words = read_words(chain([first], chunks), D, rules.wording, rules.split, pool, progress)
    del first
    tried, codes = rules.wording, words.sample.languages() if given.lists or is_default(given.embed) else []
    rules = _in_languages(given, codes)
    if is_default(rules.embed):
        rules.embed = ENGLISH if codes in ([], ["en"]) else MULTILINGUAL

    again, later = words.repeats.again(period)
    kept = ~again if rules.duplicates == "drop" else np.ones(D, bool)
    if drops_labels := are_speakers(words.removed.labels, words.size):
        del words  # a sentence is known by its words, of which a label would be the first
        rules.wording = tried = replace(rules.wording, drops_labels=True)
        words = read_words(chunks_of(texts(), D), D, tried, rules.split, pool, progress)
    recurring = words.repeats.recurring(again, kept)
    dropped = to_drop(recurring, words.size, rules.boilerplate)
    rules.wording = replace(rules.wording, sentence_keys=tuple(x.key for x in dropped))
    advice.on_repeats(again, later, rules)
    advice.on_cleaning(words.removed, drops_labels)
    advice.on_sentences(recurring, dropped, words.size, rules)
    if rules.wording != tried or not kept.all():
        del words  # its memory is needed again
        words = read_words(_kept(texts, kept), int(kept.sum()), rules.wording, rules.split, pool, progress)
    advice.on_language(words, codes, rules, given.guesses_language)
    return _Read(words, np.flatnonzero(kept).astype(np.int32), ~again[kept], rules)


def count_terms(texts: Texts, periods: Periods, rules: Preprocessing, progress: bool) -> Counted:
    """`periods` has an entry for each text."""
    period = periods.codes

    def compiling() -> None:
        if progress:
            stderr.say("Compiling the word counter for this machine; later runs reuse it.")

    with ThreadPool(rules.threads) as pool, on_first_compilation(compiling):
        words, rows, is_first, rules = _read(texts, period, rules, pool, progress)
        del words.repeats
        advice.on_gaps(words, periods, text_of := np.repeat(rows, np.concatenate(words.pieces)))
        sources, period = Sources.of(words, period[rows], is_first), period[text_of]
        sizes = np.bincount(sources.period[is_first] if rules.min_df is None else period)  # of what the limits count
        in_period, overall = rules.fewest(sizes)
        kinds = _kinds(words, rules.wording, min(in_period.min(), overall), pool)
        found, removed = admitted(kinds, period, sources, rules, pool)
        advice.on_length(words, removed, rules)
        if not (terms := commonest(found, rules)):
            raise ValueError(
                "no term is left; check that these are the texts, or loosen the limits with "
                f"{option('min_df', 1)} and {option('max_df', 1.0)}"
            )
        kinds = [replace(kind, names=list) for kind in kinds]  # which lets go of the table of n-grams
        counts, vectors = _on_columns(kinds, found, terms, pool), None
        if rules.embed is not None:
            chunks = _kept(texts, np.isin(np.arange(len(periods.codes)), rows))
            passages = passage_texts(chunks, rules.wording, rules.split, pool)
            vectors = embedded(passages, len(text_of), rules.embed, rules.threads, progress)
    only_lists = words.has_lists and not words.has_strings and rules.wording.tokenizer == "words"
    wording = replace(rules.saved(), tokenizer="whitespace") if only_lists else rules.saved()
    freq = periods.dates and (periods.dates.freq or (periods.labels if len(periods.labels) > 1 else None))
    cut = np.count_nonzero(np.bincount(text_of) > 1)
    wording = wording.noting(freq=freq, floor=rules.floor(sizes), texts=len(rows), cut=cut)
    return Counted(counts, np.array(terms, object), Encoded(words.excerpts.values()), text_of, wording, vectors)


def count_like(texts: Texts, D: int, rules: Preprocessing, vocabulary: Array) -> Counted:
    """Count every term of D texts, by the `rules` of a corpus with this vocabulary, and in its spellings."""
    wording, kept = rules.wording, np.ones(D, bool)
    terms = *vocabulary, *wording.noted("common", ())
    known = dict.fromkeys(word for term in terms for word in term.split(" ")) if wording.stem else ()
    with ThreadPool(rules.threads) as pool:
        words = read_words(chunks_of(texts(), D), D, wording, rules.split, pool, False)
        if rules.duplicates == "drop" and (again := words.repeats.again(np.zeros(D, int))[0]).any():
            advice.on_repeats(again, 0, rules)
            words = read_words(_kept(texts, kept := ~again), int(np.sum(~again)), wording, rules.split, pool, False)
        kinds, found = _kinds(words, wording, 1, pool, known), []
        for kind in kinds:
            used = np.flatnonzero(documents := kind.totals().documents)
            found.append(Found(used, kind.names(used), documents[used]))
        names = sorted({vocabulary[0]}.union(*(own.names for own in found)))  # a matrix needs a column
        counts, text_of = (
            _on_columns(kinds, found, names, pool),
            np.repeat(np.flatnonzero(kept), np.concatenate(words.pieces)),
        )
    return Counted(counts, np.array(names, object), Encoded(words.excerpts.values()), text_of, wording, None)
