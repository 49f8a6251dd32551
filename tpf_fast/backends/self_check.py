"""Run every kernel of a back end on a tiny problem, and compare with the CPU."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from tpf_fast.backends.layout import GammaModel, unpack
from tpf_fast.backends.protocol import Backend, Factor
from tpf_fast.basics.arrays import Array
from tpf_fast.counts.shards import Shards
from tpf_fast.parameters.settings import Priors, Setting
from tpf_fast.parameters.state import Chains, Gammas

_D, _V, _T = 12, 40, 3
_PRIORS = Priors(a_tau=2, mu_sd=2)
_TOLERANCE = 1e-3


def _gammas(rng: np.random.Generator, rows: int, K: int) -> Gammas:
    shp, rte = rng.uniform(0.5, 2, (2, rows, K))
    return Gammas(shp, K * rte, np.full(rows, GammaModel.of(K, _PRIORS).xi_shp), rng.uniform(1, 2, rows)).copy()


def _chains(rng: np.random.Generator, rows: int, K: int) -> Chains:
    return Chains(
        rng.normal(0, 0.3, (_T, rows, K)), rng.uniform(0.1, 0.2, (_T, rows, K)), *rng.uniform(0.5, 1, (6, rows, K))
    )


def _outputs(backend: Backend, K: int) -> Iterator[tuple[str, Array | float]]:
    """Each kernel's name, with something that depends on all its work."""
    rng = np.random.default_rng(0)
    shards = Shards(csr_array(rng.poisson(2, (_D, _V))), np.arange(_D) % _T, _T)
    setting, batch = Setting("stationary", "full", _PRIORS), slice(0, _D // 2)

    def counts(factor: Factor, rows: int = _V) -> Array:
        return unpack(backend.to_host(factor.counts), rows, K).copy()

    yield "cooccurrence", backend.cooccurrence(shards, rng.random((_V, 32)))
    documents = backend.documents(shards, _gammas(rng, _D, K), _PRIORS)
    newton = backend.newton_chains(_chains(rng, _V, K), setting)
    yield "chain_sums", newton.bound()
    documents.sweep(newton, update=True)
    yield "document_pass", np.append(counts(newton), documents.bound())
    newton.update(documents.totals)
    yield "newton_chains", np.append(newton.download().loc, newton.bound())

    adam = backend.adam_chains(_chains(rng, _V, K), setting)
    documents.shuffle(np.arange(_D))
    documents.batch(batch, adam, 1, 0)
    yield "batch_pass", counts(adam)
    adam.step(documents.totals, 0.5, 1e-5)
    yield "adam_chains", np.array(list(adam.moments()))

    static = backend.gamma_terms(_gammas(rng, _V, K), _PRIORS)
    pooled = backend.documents(shards.pooled(), _gammas(rng, _D, K), _PRIORS)
    pooled.sweep(static, update=True)
    static.update(pooled.totals)
    yield "gamma_sums", np.append(backend.to_host(static.totals), static.bound())

    cells, authors = backend.cells(shards, np.arange(_D) % 4, K), backend.adam_chains(_chains(rng, 4, K), setting, True)
    cells.shuffle(np.arange(_D))
    cells.batch(batch, authors, adam)
    yield "cell_batch", counts(authors, 4)
    cells.sweep(authors, adam, update=True)
    yield "cell_pass", counts(authors, 4)


def check_against(reference: Backend, backend: Backend, K: int) -> None:
    for (kernel, expected), (_, found) in zip(_outputs(reference, K), _outputs(backend, K), strict=True):
        if not np.allclose(found, expected, _TOLERANCE, _TOLERANCE):
            raise RuntimeError(
                f"GPU {backend.device} and the CPU disagree on a test problem, in the kernel {kernel}; "
                "pass device='cpu', and please report this with the output of cupy.show_config()"
            )
