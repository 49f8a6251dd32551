"""A few epochs of static factorisation, from a guess at the topics."""

from tpf_fast.core.backends.protocol import Backend, DeviceArray, Documents, GammaTerms
from tpf_fast.core.settings import Priors
from tpf_fast.data.counts.shards import Shards

# How much heavier a topic's own terms start in it than elsewhere. After a faint guess, drift takes up the differences
# between eras before the topics part, which raises the ELBO and coherence. Adam's short steps need a bold one.
FAINT, BOLD = 0.75, 6.0


def first_exposure(shards: Shards, priors: Priors) -> float:
    """Each topic's sum of theta. Only the product of theta and beta is identified; this puts xi near its prior mean."""
    return shards.documents * priors.a_theta * priors.b_xi / priors.a_xi


def factorise(
    backend: Backend, shards: Shards, weights: DeviceArray, priors: Priors, epochs: int, even: float = 0
) -> tuple[Documents, GammaTerms]:
    """Of pooled `shards`, and left on the device. `weights` and `even` are as in `Backend.guessed_terms`."""
    terms = backend.guessed_terms(weights, even, shards.uses, first_exposure(shards, priors), priors)
    documents = backend.documents(shards, backend.even_documents(shards, backend.to_host(terms.totals), priors), priors)
    for _ in range(epochs):  # nobody asks for the ELBO, so a device is never waited for
        documents.sweep(terms, update=True)
        terms.update(documents.totals)
    return documents, terms
