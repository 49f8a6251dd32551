"""Keywords reach a fit as columns of the counts, with the prior on mu that they give."""

from dataclasses import dataclass

from tpf_fast.basics.arrays import Array


@dataclass(frozen=True)
class KeywordPrior:
    named: int  # so many of the first topics have keywords
    columns: Array  # [keywords], rising
    owns: Array  # [keywords, K], bool: the topics that have each column as a keyword
    mu_mean: Array  # [keywords, K]
    mu_sd: Array  # [keywords, K]
