"""A regrouping puts a model's topics in another order, or adds some of them up."""

from typing import NamedTuple, Self

import numpy as np

from tpf_fast.basics.arrays import Array

TopicGroups = list[list[int]]  # the old topics that make each new one


def _within(values: Array, groups: TopicGroups) -> Array:
    shares = np.empty(values.shape)
    for group in groups:
        shares[:, group] = values[:, group] / values[:, group].sum(axis=1, keepdims=True)
    return shares


class Regrouping(NamedTuple):
    """Both factors follow this plan, so that a document's words in a new topic are those in its parts."""

    groups: TopicGroups
    leads: list[int]  # each group's largest topic
    term_totals: Array  # [T, K], of the old topics like the two below
    document_weights: Array  # of a topic's intensities in its group's
    term_weights: Array  # so that each period's terms are in proportion to the parts' words

    @classmethod
    def of(cls, groups: TopicGroups, words: Array, term_totals: Array) -> Self:
        """`words` [T, K] are those that the fit assigned."""
        words, sizes = words + 1, _within(term_totals, groups)
        leads = [max(group, key=words.sum(axis=0).__getitem__) for group in groups]
        return cls(groups, leads, term_totals, sizes, _within(words, groups) / sizes)
