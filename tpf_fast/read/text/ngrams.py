"""Numbers for runs of two or more words.

A first pass counts them by their hash, in a table of bounded size. Collisions only raise a count, so the second
pass numbers every n-gram that can be frequent enough, and the long tail is never held.
"""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.lexicon import Lexicon, as_bytes, hash_spans
from tpf_fast.read.text.stream import BREAK, Stream
from tpf_fast.runtime.jit import kernel
from tpf_fast.runtime.threads import ThreadPool

_BUCKETS = 2**23
_WORD_BYTES = 4


@kernel
def find_runs(
    words: Array, bounds: Array, shortest: int, longest: int, starts: Array, stops: Array, firsts: Array
) -> None:
    """Fill the spans, in bytes of `words`, of all runs without a break, and each document's first span."""
    n = 0
    for d in range(len(bounds) - 1):
        run, firsts[d] = 0, n
        for i in range(bounds[d], bounds[d + 1]):
            run = 0 if words[i] == BREAK else run + 1
            for size in range(shortest, min(run, longest) + 1):
                starts[n], stops[n] = _WORD_BYTES * (i + 1 - size), _WORD_BYTES * (i + 1)
                n += 1
    firsts[len(bounds) - 1] = n


def number_ngrams(
    words: Stream, same_as: Array, sizes: tuple[int, int], fewest: float, pool: ThreadPool
) -> tuple[Stream, Lexicon]:
    """The n-grams that may occur `fewest` times, and their table, whose entries are the words' int32 numbers."""
    buckets = np.zeros(min(_BUCKETS, 4 << len(words).bit_length()), np.uint32)

    def runs(chunk: int) -> tuple[Array, ...]:
        _, numbers, bounds = words.read(chunk)
        starts, stops = np.empty((2, len(numbers) * (sizes[1] - sizes[0] + 1)), np.int64)
        find_runs(numbers := same_as[numbers], bounds, *sizes, starts, stops, firsts := np.empty_like(bounds))
        spans = as_bytes(numbers), starts[: firsts[-1]], stops[: firsts[-1]]
        hash_spans(*spans, hashes := np.empty(firsts[-1], np.int64))
        return *spans, firsts, hashes % len(buckets)

    for *_, bucket in pool.map(runs, range(len(words.chunks))):
        np.add.at(buckets, bucket, np.uint32(1))
    ngrams, lexicon = Stream(), Lexicon()
    for data, starts, stops, firsts, bucket in pool.map(runs, range(len(words.chunks))):
        kept = np.flatnonzero(buckets[bucket] >= fewest)
        ngrams.append(lexicon.number(data, starts[kept], stops[kept]), np.searchsorted(kept, firsts))
    return ngrams, lexicon
