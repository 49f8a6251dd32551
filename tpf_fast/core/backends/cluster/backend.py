"""A back end whose documents live on a cluster. The terms stay with the driver's own back end."""

from typing import Any, Self

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.core.backends.cluster.link import Cluster
from tpf_fast.core.backends.cluster.parts import ClusterDocuments, Parts
from tpf_fast.core.backends.protocol import Backend, DeviceArray
from tpf_fast.core.documents.cpu.documents import even_documents
from tpf_fast.core.gammas import Gammas
from tpf_fast.core.settings import Priors
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.counts.stored import Counts, StoredCounts


class ClusterBackend:
    def __init__(self, local: Backend, client: Any, counts: Counts, shards: Shards, K: int, device: str | int) -> None:
        self._local, self._cluster = local, Cluster(client)
        self._parts = Parts(self._cluster, shards, counts if isinstance(counts, StoredCounts) else None, K, device)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._local, name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cluster.close()
        self._parts.threads.shutdown()

    def even_documents(self, shards: Shards, term_totals: Array, priors: Priors) -> Gammas:
        """On the host, from where it is sent to the workers."""
        return even_documents(self._local.pool, shards, term_totals, priors)

    def cooccurrence(self, shards: Shards, vectors: DeviceArray) -> DeviceArray:
        if shards.indptr is not self._parts.shards.indptr:  # a sample
            return self._local.cooccurrence(shards, vectors)
        sent = self._local.to_host(vectors)
        total = sum(self._parts.map(lambda _, link: link.call("cooccurrence", sent)), np.zeros(sent.shape))
        return self._local.to_device(total.astype(np.float32))

    def documents(self, shards: Shards, theta: Gammas, priors: Priors, cell: Array | None = None) -> Any:
        return ClusterDocuments(self._local, self._parts, shards.periods == 1, theta, priors, cell)
