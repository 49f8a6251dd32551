"""A list of terms should not spend its places on a phrase and on that phrase's own words."""

from tpf_fast.basics.arrays import Array

_MOSTLY = 0.5


def is_part(term: str, phrase: str) -> bool:
    return term != phrase and f" {term} " in f" {phrase} "


def without_parts(columns: list[int], vocabulary: Array, beta: Array) -> list[int]:
    """Give the place of a term that mostly stands in one of these phrases to that phrase. beta: one topic's, [V]."""
    phrases = [v for v in columns if " " in vocabulary[v]]

    def whole(v: int) -> int:
        holders = [x for x in phrases if beta[x] >= _MOSTLY * beta[v] and is_part(vocabulary[v], vocabulary[x])]
        return whole(max(holders, key=beta.__getitem__)) if holders else v

    return list(dict.fromkeys(map(whole, columns)))


def label_of(terms: list[str], n: int = 3) -> str:
    """Join the first terms of which none is part of another."""
    chosen: list[str] = []
    for term in terms:
        if not any(is_part(term, other) or is_part(other, term) for other in chosen):
            chosen.append(term)
    return ", ".join(chosen[:n]) or "(empty)"
