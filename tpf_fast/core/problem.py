"""What a solver is put together from."""

from collections.abc import Callable
from dataclasses import dataclass

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.protocol import Backend
from tpf_fast.core.documents.share_prior import SharePrior
from tpf_fast.core.keywords import Keywords
from tpf_fast.core.posterior import Posterior
from tpf_fast.core.settings import Adam, Setting
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.names import Names


@dataclass(frozen=True)
class Problem:
    backend: Backend
    shards: Shards
    names: Names
    K: int
    setting: Setting
    init: str | Posterior
    seed: int
    adam: Adam | None = None
    tell: Callable[[str], None] = lambda stage: None  # of the start's progress
    keywords: Keywords | None = None
    labels: tuple[str, ...] | None = None
    share_prior: SharePrior | None = None  # with the paper's shapes
    guess: Array | None = None  # each term's shares in the topics [V, K], from the embeddings

    @property
    def earlier(self) -> Posterior | None:
        return None if isinstance(self.init, str) else self.init
