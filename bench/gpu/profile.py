"""Each kernel within a whole fit: its launches, its time on the device, and the bytes that it had to move."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest import mock

from bench.gpu.cases import Case
from bench.gpu.ceilings import bandwidth, with_events
from tpf_fast.engine.cuda import gpu as launcher
from tpf_fast.engine.cuda.documents import TableShape
from tpf_fast.engine.cuda.gpu import Gpu
from tpf_fast.engine.cuda.source import Specialisation, signature

Arguments = dict[str, Any]
_IN_PLACE = {
    "newton_paths": ("loc", "var", "lag", "hyper"),
    "adam_paths": ("loc", "factor", "moments", "counts", "hyper"),
    "gamma_sums": ("eta_rte",),
    "cooccurrence": ("product",),
    "document_pass": ("shp", "rte", "xi_rte"),
    "short_pass": ("sums",),
    "short_step": ("sums", "table"),
}


@dataclass
class _Tally:
    launches: int = 0
    seconds: float = 0
    bytes: int = 0


def _value(array: Any, position: int) -> int:
    return int(array[position : position + 1].get()[0])


def _partly_used(kernel: str, given: Arguments) -> dict[str, int]:
    """The bytes in use of those arrays of which a launch touches only a part."""
    used = {"overflow": 0, "bins": 0}
    if "documents" in given:
        entries = _value(given["indptr"], given["documents"]) - _value(given["indptr"], 0)
        if kernel == "short_pass":  # each run takes some of them
            entries = min(entries, entries * given["shape"].runs * given["size"] // given["documents"])
        used |= {"indices": 4 * entries, "data": 4 * entries}
    if kernel == "gather_counts":
        used |= dict.fromkeys(("indices", "data"), given["new_data"].nbytes) | {"indptr": 8 * given["size"]}
    if isinstance(given.get("shape"), TableShape):
        shape = given["shape"]
        last = given["period"].size - 1 if "period" in given else None
        periods = given["periods"] if last is None else _value(given["period"], last) - shape.first + 1
        table, paths = 4 * periods * shape.terms * shape.topics, 4 * periods * given.get("stride", 0)
        used |= {"table": table, "sums": 2 * table, "peaks": table // shape.topics, "loc": paths, "counts": paths}
    if kernel == "gather_rows":
        used |= dict.fromkeys(("source", "target"), 4 * given["size"] * given["columns"])
    return used


def least_bytes(kernel: str, given: Arguments, blocks: int) -> int:
    """Count each value once, and twice if it is both read and written."""
    if kernel == "document_tails":
        return int(8 * given["pieces"] * given["cut"])  # a last piece may be shorter
    if kernel in ("batch_pass", "author_batch", "batch_counts"):
        # A block takes a document, and each count has its own rows.
        K = given["K"] if "K" in given else given["model"].topics
        mean_entries = given["indices"].size / (given["indptr"].size - 1)
        return int(blocks * (mean_entries * (8 + 12 * K) + 16 * K))
    arrays = (each.name for each in signature(kernel) if each.pointer and given[each.name] is not None)
    used = _partly_used(kernel, given)
    return sum(used.get(name, given[name].nbytes) * (1 + (name in _IN_PLACE.get(kernel, ()))) for name in arrays)


def each_kernel(gpu: Gpu, case: Case, kind: str, tiny: bool) -> Iterator[dict[str, object]]:
    """The dearest come first. Every launch is waited for, so a time includes one launch's delay."""
    with gpu.device:
        ceiling = bandwidth(gpu, tiny)
    case.fit(gpu.ordinal, kind, epochs=0)  # so that the first use's checks are not counted
    tallies: dict[Specialisation, _Tally] = defaultdict(_Tally)
    launch, raw_kernel = launcher.launch, launcher.raw_kernel

    def counted(cupy: Any, kernel: str, slots: int, blocks: int, given: Arguments, shared_bytes: int = 0) -> None:
        tally, compiled = tallies[Specialisation(kernel, slots)], raw_kernel(cupy, kernel, slots)
        if not tally.launches:
            compiled.compile()

        def timed(*arguments: Any, **options: Any) -> None:
            tally.seconds += with_events(gpu, partial(compiled, *arguments, **options))

        with mock.patch.object(launcher, "raw_kernel", return_value=timed):
            launch(cupy, kernel, slots, blocks, given, shared_bytes)
        tally.launches += 1
        tally.bytes += least_bytes(kernel, given, blocks)

    with mock.patch.object(launcher, "launch", counted):
        case.fit(gpu.ordinal, kind)
    for (kernel, slots), tally in sorted(tallies.items(), key=lambda item: -item[1].seconds):
        yield {
            "kernel": kernel,
            "slots": slots,
            "launches": tally.launches,
            "ms": 1e3 * tally.seconds,
            "MB": tally.bytes / 1e6,
            "share of the bandwidth": tally.bytes / tally.seconds / ceiling,
        }
