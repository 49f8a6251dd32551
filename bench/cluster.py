"""A fit on a cluster of one local worker whose every reply is 400 MB, beside the same fit without a cluster."""

from functools import partial

import numpy as np
from scipy.sparse import coo_array

import tpf_fast
from bench.common import report, stopwatch
from tpf_fast.basics.extras import require

D, V, K, T = 400, 100_000, 8, 125


def main() -> None:
    rng, distributed = np.random.default_rng(0), require("distributed", "dask")
    counts = coo_array((np.ones(8000, int), (rng.integers(D, size=8000), rng.integers(V, size=8000))), (D, V))
    corpus = tpf_fast.Corpus(counts, np.arange(D) % T)
    fit = partial(tpf_fast.fit, corpus, K, paths="all", device="cpu", progress=False)
    start = fit(epochs=0, init="random")

    def seconds(client: object = None) -> float:
        return stopwatch(lambda: fit(epochs=1, init=start, client=client))

    figures = {"a reply, MB": 4e-6 * V * K * T, "one epoch and its ELBO on one machine, s": seconds()}
    with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address=None, memory_limit=0) as client:
        figures["on the cluster, s"] = seconds(client)
        figures["the client works afterwards"] = client.submit(abs, -1).result() == 1
    report("cluster", figures)


if __name__ == "__main__":
    main()
