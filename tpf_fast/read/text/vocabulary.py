"""Which terms a corpus keeps: those within the limits on their frequency, and by default only what texts share."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text import advice
from tpf_fast.read.text.rules import Preprocessing
from tpf_fast.read.text.stream import TextStream, Words
from tpf_fast.read.text.tally import Terms, Totals
from tpf_fast.runtime.threads import ThreadPool

_FEWEST_TEXTS = 10  # for a term to be left out as one text's own
_TIMES_ITS_PART = 15
_WIDESPREAD = 1 / 3  # of the texts; such a term is shared, however often one text repeats it


class Found(NamedTuple):
    """Some terms of one kind."""

    numbers: Array
    names: list[str]
    documents: Array


class Sources(NamedTuple):
    """The texts that the documents came from."""

    period: Array  # [texts]
    pieces: list[Array]  # the number of passages of each text, by chunk
    lengths: Array  # [texts], in words
    is_first: Array  # [texts]: it is no copy of another

    @classmethod
    def of(cls, words: Words, period: Array, is_first: Array) -> "Sources":
        firsts = np.append(0, np.cumsum(np.concatenate(words.pieces)[:-1]))
        return cls(period, words.pieces, np.add.reduceat(np.concatenate(words.lengths), firsts), is_first)

    def weights(self) -> Array:
        """Return 1 over the share of a term's uses that makes the term a text's own, and 0 for a copy.

        That share is a half. A text that is much of the corpus has much of any term, so it needs more: up to nine
        tenths, and more than all where it is a third of the corpus, or where texts are very few.
        """
        parts = self.lengths / max(self.lengths[self.is_first].sum(), 1)
        needed = np.maximum(np.clip(_TIMES_ITS_PART * parts, 0.5, 0.9), 3 * parts)
        return np.asarray(self.is_first / (needed if self.is_first.sum() >= _FEWEST_TEXTS else 2))


def _in_texts(kind: Terms, sources: Sources, rules: Preprocessing, pool: ThreadPool) -> tuple[Totals, Array]:
    """Return the totals over the distinct texts, and flag the terms that reach the lower limit in those."""
    kind = replace(kind, stream=TextStream(kind.stream, sources.pieces))
    totals, period = kind.totals(sources.weights()), np.where(sources.is_first, sources.period, -1)
    sizes = np.bincount(period[sources.is_first])
    return totals, rules.frequent(totals.documents, sizes, partial(kind.by_period, period, pool))


def admitted(
    kinds: list[Terms], period: Array, sources: Sources, rules: Preprocessing, pool: ThreadPool
) -> tuple[list[Found], float]:
    """Find the terms within the limits, and the share of the words that the upper one removed. `rules` note those."""
    found, common, unshared, totals = [], list[advice.LeftOut](), list[advice.LeftOut](), []
    sizes = np.bincount(period)
    for kind in kinds:
        by_period = partial(kind.by_period, period, pool)
        if rules.min_df is None:
            distinct, frequent = _in_texts(kind, sources, rules, pool)
            is_split = len(sources.period) < len(period)
            documents, uses, _ = kind.totals() if is_split else np.add(distinct, kind.totals(1.0 - sources.is_first))
            is_own = (distinct.peaks >= distinct.uses) & (documents >= rules.floor(sizes))
            is_own &= distinct.documents < max(_FEWEST_TEXTS, _WIDESPREAD * sources.is_first.sum())
            frequent &= (documents >= rules.floor(sizes)) & ~is_own
            unshared.append((kind.names(np.flatnonzero(is_own)), uses[is_own]))
        else:
            documents, uses, _ = kind.totals()
            frequent = rules.frequent(documents, sizes, by_period)
        kept, above = rules.within_upper_limit(frequent, documents, sizes, by_period)
        found.append(Found(kept, kind.names(kept), documents[kept]))
        common.append((kind.names(above), uses[above]))
        totals.append(int(uses.sum()))
    advice.on_common_terms(common, sum(totals), rules)
    advice.on_unshared_terms(unshared, sum(totals))
    names = sorted(name for own, _ in common for name in own)
    rules.wording = rules.wording.noting(common=names, are_shared=rules.min_df is None)
    return found, common[0][1].sum() / max(totals[0], 1)


def commonest(found: list[Found], rules: Preprocessing) -> list[str]:
    """Sort the terms that `max_terms` leaves. `rules` note how many documents that took."""
    names = [name for own in found for name in own.names]
    if (n := rules.max_terms) is not None and n < len(names):
        ranked = sorted(zip((-np.concatenate([own.documents for own in found])).tolist(), names, strict=True))
        names, rules.wording = [name for _, name in ranked[:n]], rules.wording.noting(fewest=-ranked[n - 1][0])
    return sorted(set(names))
