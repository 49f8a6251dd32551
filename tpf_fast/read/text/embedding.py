"""Vectors of texts, from a sentence-transformers model or from any function."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tpf_fast.basics import stderr
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import require
from tpf_fast.basics.file_names import expanded, is_path
from tpf_fast.basics.notices import tell
from tpf_fast.corpus.vectors import as_vectors

ENGLISH = "sentence-transformers/all-MiniLM-L6-v2"
MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
BOTH = "give either embeddings, or a way to embed the texts, but not both"
_BATCH = 512  # texts. The library sorts each batch by length, so a large one wastes less on padding.


def is_default(embed: Any) -> bool:
    return embed is True or (isinstance(embed, str) and embed == "auto")


def check_embed(embed: Any) -> None:
    """Before any text is read."""
    if is_path(embed) or embed is True:
        require("sentence_transformers", "embed")
    elif not (embed is None or callable(embed)):
        raise TypeError(
            f"embed must be a model's name or folder, or a function of a list of texts, not a {type(embed).__name__}; "
            "vectors that you have go to embeddings="
        )


def _encoder(embed: Any, threads: int | None) -> Callable[[list[str]], Any]:
    if callable(embed):
        return getattr(embed, "encode", embed)  # a loaded model
    name = str(expanded(embed))
    tell(f"Embedding with {name}{', which is downloaded once' * (not Path(name).is_dir())}.")
    try:
        model = require("sentence_transformers", "embed").SentenceTransformer(name, trust_remote_code=False)
    except Exception as error:  # of the hub, the network or the model's files
        raise ValueError(
            f"the model {name} could not be loaded ({str(error).strip()[:300]}); check its name, or give its folder. "
            "One that needs its own code must be loaded by you, and passed as a function"
        ) from None

    def encode(texts: list[str]) -> Any:
        before = (torch := require("torch", "embed")).get_num_threads()
        torch.set_num_threads(threads)
        try:
            return model.encode(texts, show_progress_bar=False)
        finally:
            torch.set_num_threads(before)

    return encode if threads else partial(model.encode, show_progress_bar=False)


def embedded(texts: Iterable[str], D: int, embed: Any, threads: int | None, progress: bool) -> Array:
    encode, remaining, parts = _encoder(embed, threads), iter(texts), list[Array]()
    with stderr.Meter(progress, "Embedding", "documents", D) as meter:
        while batch := list(islice(remaining, _BATCH)):
            first, vectors = _BATCH * len(parts), encode(batch)
            try:
                parts.append(as_vectors(vectors, len(batch)))
                if parts[-1].shape[1] != parts[0].shape[1]:
                    raise ValueError(f"their length changed from {parts[0].shape[1]:,} to {parts[-1].shape[1]:,}")
            except ValueError as error:
                raise ValueError(f"embed gave wrong vectors for the texts from row {first:,} on: {error}") from None
            meter.advance(len(batch))
    return np.concatenate(parts)
