"""A fit holds its keywords as columns of its vocabulary, with the prior on mu that they give."""

from dataclasses import dataclass

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable


@portable
@dataclass(frozen=True)
class Keywords:
    """Topic k is called `names[k]`, and row i of `owns` marks the topics that have `columns[i]` as a keyword."""

    names: tuple[str, ...]
    columns: Array  # [keywords], rising
    owns: Array  # [keywords, K], bool
    mu_mean: Array  # [keywords, K]
    mu_sd: Array  # [keywords, K]

    def terms(self, vocabulary: Array | None) -> dict[str, list[str]]:
        terms = self.columns if vocabulary is None else vocabulary[self.columns]
        return {name: list(map(str, terms[self.owns[:, k]])) for k, name in enumerate(self.names)}
