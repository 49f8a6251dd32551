"""Which terms a corpus keeps: those within the limits on their frequency, and by default only what texts share."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text import advice
from tpf_fast.read.text.rules import Preprocessing
from tpf_fast.read.text.stream import TextStream, Words
from tpf_fast.read.text.tally import Terms
from tpf_fast.runtime.threads import ThreadPool

_FEWEST_TEXTS = 10  # for a term to be left out as one text's own
_TIMES_ITS_PART = 3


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

    def own_shares(self) -> Array:
        """For each distinct text, the share of a term's uses that makes the term that text's own.

        It is a half, but more where texts are few, or where this one is a large part of the corpus.
        """
        lengths = self.lengths[self.is_first]
        return np.maximum(_TIMES_ITS_PART * lengths / max(lengths.sum(), 1), max(0.5, _FEWEST_TEXTS / len(lengths)))


def _shared(
    kind: Terms, totals: tuple[Array, Array], sources: Sources, rules: Preprocessing, pool: ThreadPool
) -> Array:
    """Flag the terms that are no single text's own, and that reach the lower limit in distinct texts."""
    period, enough = sources.period[sources.is_first], np.ones(len(kind.same_as), bool)
    if len(period) < kind.stream.documents:
        kind = replace(kind, stream=TextStream(kind.stream, sources.pieces, sources.is_first))
        totals = kind.totals()
        enough = rules.frequent(totals[0], np.bincount(period), partial(kind.by_period, period, pool))
    return np.asarray(enough & (kind.peaks(1 / sources.own_shares()) < totals[1]))


def admitted(
    kinds: list[Terms], period: Array, sources: Sources, rules: Preprocessing, pool: ThreadPool
) -> tuple[list[Found], float]:
    """Find the terms within the limits, and the share of the words that the upper one removed. `rules` note those."""
    found, common, unshared, totals = [], list[advice.LeftOut](), list[advice.LeftOut](), []
    for kind in kinds:
        documents, uses = kind.totals()
        kept, above = rules.admit(documents, np.bincount(period), partial(kind.by_period, period, pool))
        if rules.min_df is None:
            is_shared = _shared(kind, (documents, uses), sources, rules, pool)[kept]
            unshared.append((kind.names(kept[~is_shared]), uses[kept[~is_shared]]))
            kept = kept[is_shared]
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
