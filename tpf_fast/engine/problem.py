"""What goes into a fit, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from tpf_fast.basics.arrays import Array
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.keywords import KeywordPrior
from tpf_fast.engine.paths.authors import AuthorPaths, AuthorPeriods
from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.engine.settings import Recipe
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.engine.static_terms import StaticTerms
from tpf_fast.engine.theta import Theta


def say_nothing(stage: str) -> None:
    """Stand in for a display of progress."""


@dataclass(frozen=True)
class Problem:
    recipe: Recipe
    backend: Backend
    shards: Shards
    terms: TermPaths | StaticTerms | None = None  # to start from, on these terms and periods
    documents: Theta | AuthorPaths | None = None  # likewise, if they are these documents and have all K topics
    keywords: KeywordPrior | None = None
    share_prior: SharePrior | None = None  # with the paper's shapes
    authors: AuthorPeriods | None = None  # under DPF, what the shards' rows are
    guess: Array | None = None  # each term's shares in the topics [V, K], from the embeddings
    tell: Callable[[str], None] = say_nothing  # is given each stage of the start


class Factors(NamedTuple):
    """A count's rate is a sum over the topics of a document's intensity times a term's."""

    documents: Theta | AuthorPaths
    terms: TermPaths | StaticTerms


@dataclass(kw_only=True)
class History:
    """The course of a fit."""

    elbo: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)  # of each epoch
    converged: bool = False
    bold: bool = False  # the topics had parted before the first epoch
    starts: int = 0  # the short fits that the consensus pooled
    themes: int | None = None  # how many the start found the counts to hold, if that was clear
