"""Several fits to one corpus sort its counts once, and send them to a GPU once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tpf_fast.corpus.corpus import Corpus
from tpf_fast.engine.shards import Shards

_SHARED = ContextVar[tuple[Corpus, dict[object, Shards]] | None]("shared", default=None)


@contextmanager
def sharing(corpus: Corpus) -> Iterator[None]:
    """Nobody may change the corpus inside this block."""
    kept: dict[object, Shards] = {}
    token = _SHARED.set((corpus, kept))
    try:
        yield
    finally:
        _SHARED.reset(token)
        for shards in kept.values():
            for resident in shards.on_devices.values():
                resident.close()


def shards_of(corpus: Corpus, kind: object, make: Callable[[], Shards]) -> Shards:
    """Return the shards of this `kind` that an earlier fit made, if the corpus is shared."""
    shared = _SHARED.get()
    if shared is None or shared[0] is not corpus:
        return make()
    if kind not in shared[1]:
        shards = make()
        shards.take_sums()  # while its threads are there
        shared[1][kind] = shards
    return shared[1][kind]
