"""Which kernels a fit needs, so that a GPU's first fit compiles and checks no others."""

from collections.abc import Iterator

from tpf_fast.engine.self_check import Check
from tpf_fast.engine.start.consensus import FEW_TOPICS, run_topics
from tpf_fast.fitted.options import Options

_STATIC_FIT = "guess_terms", "gamma_sums"
_DOCUMENTS = "even_documents", "document_pass"
_EIGENVECTORS = "cooccurrence", "times", "dot_pairs"


def _of_the_start(options: Options) -> Iterator[Check]:
    K = options.K
    yield from (Check(name, K) for name in _STATIC_FIT)
    if options.keywords:
        yield Check("cooccurrence", K)
    if options.init in ("consensus", "spectral"):
        yield from (Check(name, K) for name in _EIGENVECTORS)
    if options.init == "consensus":
        short_fits = _DOCUMENTS if K > FEW_TOPICS else (*_DOCUMENTS, *_STATIC_FIT, "topic_roots")
        yield from (Check(name, run_topics(K)) for name in short_fits)


def _of_an_epoch(options: Options) -> Iterator[str]:
    yield from _DOCUMENTS
    if options.model == "PF":
        yield "gamma_sums"
        return
    yield "path_sums"
    yield "adam_paths" if options.adam else "newton_paths"
    if options.paths == "used":
        yield "open_table"
    if options.model == "DPF":
        yield "author_pass"
    if options.adam:
        yield "author_batch" if options.model == "DPF" else "batch_pass"


def needed_checks(options: Options) -> list[Check]:
    start = [] if options.earlier else list(_of_the_start(options))
    return start + [Check(name, options.K) for name in _of_an_epoch(options)]
