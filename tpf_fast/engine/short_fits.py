"""The start's short fits are online EM without time, in a form that lets small topics live.

In a fit of the model itself, a topic's weight in a count falls with its size, and a term that it has seldom used is
all but ruled out. With few words a topic, that starves the smaller ones. Here every topic is a distribution over the
terms, so none is punished for its size, and each step's documents start afresh.

A run keeps the words W [V, K] of each pair of term and topic. At first a term's uses go to the topics in proportion to
EVEN / K plus its shares under the run's anchors. Then each step takes a few documents:

- A document starts with the weight e = 1 / (the topic's words) for each topic, and shares out its counts in proportion
  to e W. With c words and a_theta for a topic, e becomes `sparse_weight(c)` / (the topic's words), for SWEEPS sweeps.
- W moves the share RATE of the way to what the last sweep gave each pair, scaled to the corpus, plus SPARE_USES.

`sparse_weight(c)` is c * c / (c + 1/2). It stands for exp(digamma(c)), and is as near c - 1/2 where c is large.
"""

from typing import NamedTuple

from tpf_fast.basics.arrays import Array

EVEN = 3.0
SWEEPS = 5
A_THETA = 0.1
RATE = 0.5
SPARE_USES = 0.15


class ShortFits(NamedTuple):
    """Several runs on one sample. No run bears on another."""

    uses: Array  # float32 [V], in the whole corpus
    onto: Array  # float32 [runs, vectors, K]: turns the terms' coordinates into their weights in each run's topics
    firsts: Array  # int64 [runs, steps]: each step's first document. After the sample's last comes its first again
    size: int  # documents in a step
    scale: float  # the corpus has so many times that
