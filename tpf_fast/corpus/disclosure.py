"""What a file that may be published says of each document, in words for the one who saves it."""

from tpf_fast.basics.notices import tell
from tpf_fast.corpus.names import Names

_COLUMNS = {"author": "author", "document_ids": "id"}


def tell_stored(kind: str, names: Names, texts: bool, remedy: str) -> None:
    """`remedy` says how to store the texts, or how to leave them out."""
    columns = [label for name, label in _COLUMNS.items() if getattr(names, name) is not None]
    if names.source is not None and names.source.dtype == object:
        columns.append("file name")
    columns += names.metadata or {}
    said = [f"The {kind} file has each document's {', '.join(map(repr, columns))}."] if columns else []
    if names.excerpts is not None:
        held = "the opening words of every text" if texts else "none of the texts"
        said.append(f"{'It' if columns else f'The {kind} file'} holds {held}; {remedy}.")
    if said:
        tell(" ".join(said))
