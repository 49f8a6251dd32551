"""A race on one card: torchnmf's KL factorisation to its best held-out perplexity, and our fit to the same.

Its clock covers the upload and the updates. Ours covers all from the file to the model. Scoring is on neither.
"""

import importlib
import importlib.util
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import tpf_fast
from bench.gpu.cases import Case
from tpf_fast.basics.arrays import Array

_ITERATIONS, _PATIENCE, _MOST_SECONDS = 10, 3, 150  # between two scores; scores without a gain
_SMOOTHING = 10.0 ** np.arange(-6, 0)
_EPOCHS = 1, 2, 3, 5, 8, 12, 20


class Best(NamedTuple):
    perplexity: float
    seconds: float
    iterations: int


def _perplexity(documents: Array, terms: Array, train: tpf_fast.Corpus, heldout: tpf_fast.Corpus) -> float:
    """Its factors have no prior and hold zeros, so it is mixed with the terms' overall shares, as suits it best."""
    hidden, uses = heldout.counts.tocoo(), train.counts.sum(axis=0) + 0.5
    rates = np.einsum("jk,jk->j", documents[hidden.row], terms[hidden.col], dtype=np.float64)
    chance = rates / np.maximum(documents @ terms.sum(axis=0), 1e-30)[hidden.row]
    overall = uses[hidden.col] / uses.sum()
    logs = [np.average(np.log((1 - x) * chance + x * overall), weights=hidden.data) for x in _SMOOTHING]
    return float(np.exp(-max(logs)))


def torchnmf_best(train: tpf_fast.Corpus, heldout: tpf_fast.Corpus, K: int, device: str) -> Best:
    torch, nmf = importlib.import_module("torch"), importlib.import_module("torchnmf.nmf")
    entries = train.counts.tocoo()
    positions, values = np.array(entries.coords, np.int64), entries.data.astype(np.float32)

    def begin() -> tuple[Any, Any]:
        torch.manual_seed(0)
        counts = torch.sparse_coo_tensor(positions, values, entries.shape, device=device, check_invariants=False)
        return nmf.NMF(entries.shape, rank=K).to(device), counts.coalesce()

    def advance(model: Any, counts: object, iterations: int) -> None:
        model.fit(counts, beta=1, tol=0, max_iter=iterations)
        model.W.sum().item()  # waits for the device

    advance(*begin(), 1)  # loads its kernels
    started = time.perf_counter()
    model, counts = begin()
    best, seconds, done = Best(np.inf, 0, 0), time.perf_counter() - started, 0
    while done - best.iterations < _PATIENCE * _ITERATIONS and seconds < _MOST_SECONDS:
        started = time.perf_counter()
        advance(model, counts, _ITERATIONS)
        seconds += time.perf_counter() - started
        done += _ITERATIONS
        perplexity = _perplexity(model.H.detach().cpu().numpy(), model.W.detach().cpu().numpy(), train, heldout)
        if perplexity < 0.999 * best.perplexity:
            best = Best(perplexity, seconds, done)
    return best


def ours_to(perplexity: float, case: Case, device: str | int) -> dict[str, object]:
    """With the fewest epochs that reach it, or else with the most that are tried."""
    case.fit(device, epochs=1)
    for epochs in _EPOCHS:
        started = time.perf_counter()
        model = case.fit(device, epochs=epochs)
        seconds = time.perf_counter() - started
        reached = case.quality(model)["perplexity"]
        if reached <= perplexity:
            break
    return {
        "tool": "tpf_fast",
        "perplexity": reached,
        "seconds": seconds,
        "epochs": epochs,
        "as good": reached <= perplexity,
    }


def race(case: Case, gpu: int) -> Iterator[dict[str, object]]:
    if not importlib.util.find_spec("torchnmf") or not importlib.import_module("torch").cuda.is_available():
        raise SystemExit("the peer needs torchnmf, and a PyTorch that was built for CUDA")
    assert case.heldout
    train, heldout = tpf_fast.read_corpus(case.path), tpf_fast.read_corpus(case.heldout)
    best = torchnmf_best(train, heldout, case.K, f"cuda:{gpu}")
    yield {"tool": "torchnmf", **best._asdict()}
    importlib.import_module("torch").cuda.empty_cache()
    yield ours_to(best.perplexity, case, gpu)
