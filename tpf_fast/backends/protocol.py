"""What a device offers the solvers.

Parameters live on the device inside the objects below. Solvers only hand one object's arrays to
another, so they never learn what kind of array those are. A `bound` call is the only one within an
epoch that has to wait for the device.
"""

from typing import Any, Protocol, TypeAlias

from tpf_fast.data.shards import Shards
from tpf_fast.settings import Priors, Setting
from tpf_fast.state import Chains, Gammas

DeviceArray: TypeAlias = Any


class Factor(Protocol):
    """One side of the rates, with a value for each period, row and topic."""

    loc: DeviceArray  # E log, float32 [T, rows * K and padding]
    counts: DeviceArray  # expected counts c, laid out like `loc`; the documents write them
    totals: DeviceArray  # sum over rows of E exp, float64 [T, K]

    def bound(self) -> float:
        """This factor's log-prior plus entropy."""

    def download(self) -> Gammas | Chains:
        """The parameters on the host. They may share memory with this object."""


class AscendingFactor(Factor, Protocol):
    def update(self, exposure: DeviceArray) -> None:
        """Raise the ELBO, given `counts` and the other factor's `totals`."""


class Documents(Protocol):
    """The counts, with the factor that belongs to the documents."""

    totals: DeviceArray  # S, the sum of E theta over each period's documents, float64 [T, K]

    def sweep(self, terms: Factor, *, update: bool) -> None:
        """Pass over all documents. With `update`, fill `terms.counts` and improve the document factor."""

    def bound(self) -> float:
        """Reconstruction plus the document factor's log-prior and entropy, as the last sweep *found* them."""

    def download(self) -> Gammas:
        """The document factor on the host, in the shards' row order."""


class Backend(Protocol):
    """Puts parameters on a device. Each method may keep and overwrite the arrays that it is given."""

    device: str | int

    def documents(self, shards: Shards, theta: Gammas, priors: Priors) -> Documents: ...

    def gamma_terms(self, beta: Gammas, priors: Priors) -> AscendingFactor: ...

    def newton_chains(self, chains: Chains, setting: Setting) -> AscendingFactor: ...
