"""A finding compares two sets of documents. These are the passages of each that show its topic best."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.stats.overview import Overview

_CANDIDATES, _SHOWN = 60, 2
_LONG_ENOUGH = 250  # letters
_RUN, _COPY = 4, 0.4  # a near copy shares so much of the shorter passage's runs of so many words
_CLEAR = 0.5  # of the best passage's share


class Side(NamedTuple):
    topic: int
    holds: Callable[[slice], Array]  # marks its documents in a run of rows
    terms: Sequence[str] = ()  # that a passage should show if it can


def _runs(text: str) -> set[tuple[str, ...]]:
    """Collect the runs of a few words. Where words are not spaced, letters stand in for them."""
    words = re.findall(r"\w+", text.casefold())
    units = words if 12 * len(words) > len(text) else "".join(words)
    return {tuple(units[i : i + _RUN]) for i in range(max(len(units) - _RUN, 0) + 1)}


def _best(rows: Array, shares: Array) -> tuple[Array, Array]:
    if len(shares) > _CANDIDATES:
        kept = shares >= np.partition(shares, -_CANDIDATES)[-_CANDIDATES]
        rows, shares = rows[kept], shares[kept]
    best = np.argsort(-shares, kind="stable")[:_CANDIDATES]
    return rows[best], shares[best]


def _candidates(overview: Overview, sides: list[Side]) -> list[tuple[Array, Array]]:
    """Find the rows in which each side's topic has the largest shares, and those shares, in one pass."""
    quotable = overview.quotable

    def of_run(rows: slice) -> list[tuple[Array, Array]]:
        block, found = overview.shares_in(rows), []
        for k, holds, _ in sides:
            own = np.flatnonzero(holds(rows) & quotable[rows])
            shares = block[:, k].take(own)
            found.append(_best(rows.start + own[shares > 0], shares[shares > 0]))
        return found

    by_side = zip(*overview.posterior.over_rows(of_run), strict=True)
    return [_best(*map(np.concatenate, zip(*runs, strict=True))) for runs in by_side]


def _chosen(rows: Array, shares: Array, texts: list[str], sources: list[Any], terms: Sequence[str]) -> list[int]:
    """Take no near copy, and no second passage of a source while another source has one."""
    chosen: list[int] = []

    def merit(i: int) -> tuple[bool, ...]:
        is_new = [all(own[i] != own[j] for j in chosen) for own in sources]
        has_term = any(term in texts[i].casefold() for term in terms)
        return all(is_new[:1]), shares[i] >= _CLEAR * shares[0], has_term, len(texts[i]) >= _LONG_ENOUGH, *is_new[1:]

    def is_copy(i: int, j: int) -> bool:
        one, other = _runs(texts[i]), _runs(texts[j])
        return len(one & other) >= _COPY * min(len(one), len(other))

    left = [i for i in range(len(rows)) if texts[i]]
    while left and len(chosen) < _SHOWN:
        left.remove(best := max(left, key=merit))
        chosen += [] if any(is_copy(best, j) for j in chosen) else [best]
    return chosen


def passages(
    overview: Overview, sides: list[Side], cluster: Array, texts: Callable[[Array], list[str]]
) -> list[list[tuple[int, float]]]:
    """Return a few rows for each side, with the topic's share in them."""
    names = overview.posterior.names
    if not sides:
        return []
    result, candidates = [], _candidates(overview, sides)
    quoted = iter(texts(np.concatenate([rows for rows, _ in candidates])))
    for side, (rows, shares) in zip(sides, candidates, strict=True):
        sources = [x[rows] for x in (names.source, cluster, names.author) if x is not None]
        chosen = _chosen(rows, shares, list(islice(quoted, len(rows))), sources, side.terms) if len(rows) else []
        result.append([(int(rows[i]), float(shares[i])) for i in chosen])
    return result
