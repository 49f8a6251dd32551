"""The texts of many PDF, Word and RTF files, read on all cores. Those that give none are named."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from tpf_fast.basics import limits, stderr
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.notices import some, warn_user
from tpf_fast.read.flaws import Flaws
from tpf_fast.read.plain_text import Member, open_bytes
from tpf_fast.read.prose.content import DAMAGED, ENCRYPTED, NO_TEXT, Content, Unreadable
from tpf_fast.read.prose.pdf import without_heads
from tpf_fast.read.prose.reading import content_of
from tpf_fast.read.source import Source
from tpf_fast.runtime.disk import Spool
from tpf_fast.runtime.helpers import Helper, can_start_helpers
from tpf_fast.runtime.threads import ThreadPool

DOCUMENTS = ("docx", "rtf", "pdf")  # of one text in several formats, the first counts
_FIXES = {NO_TEXT: "a scan needs OCR first", ENCRYPTED: "save it without its password", DAMAGED: "copy it again"}
_FEW = 8  # files, for which no helper is started


def _bytes(source: Source) -> bytes:
    size = source.path.entry.file_size if isinstance(source.path, Member) else Path(source.path).stat().st_size
    blocks: list[bytes] = []
    with open_bytes(source.path) as file:
        while size <= limits.MAX_DOCUMENT and (block := file.read(2**24)):
            blocks.append(block)
            size = sum(map(len, blocks))
    if size > limits.MAX_DOCUMENT:
        raise limits.TooLong(f"it has more than {limits.MAX_DOCUMENT:,} bytes, which is the limit; split it into files")
    return b"".join(blocks)


def _contents(sources: list[Source]) -> Iterator[Content | Unreadable]:
    """Each thread has a helper, because PDFium cannot share a process. A file that crashes one is damaged."""
    own, request, is_shared = threading.local(), sources[0].request, len(sources) > _FEW and can_start_helpers()

    def read(source: Source) -> Content | Unreadable:
        if is_shared and not hasattr(own, "helper"):
            own.helper = Helper()
            helpers.callback(own.helper.close)
        with naming(source.path):
            try:
                reader = partial(own.helper.call, content_of) if is_shared else content_of
                return reader(_bytes(source), limits.MAX_CELL)
            except ChildProcessError:
                del own.helper
                return Unreadable(DAMAGED)
            except Unreadable as error:
                return error

    meter = stderr.Meter(request.progress and len(sources) > 1, "Reading", "files", len(sources))
    with meter, ExitStack() as helpers, ThreadPool(request.threads if is_shared else 1) as pool:
        for content in pool.map(read, sources):
            meter.advance()
            yield content


def document_texts(sources: list[Source], may_be_none: bool) -> dict[Source, Callable[[], str]]:
    """What gives the text of each file that has one. A head that runs through one PDF also goes from a lone page."""
    spool, heads, texts = Spool(np.uint8), set[str](), dict[Source, Callable[[], str]]()
    failed, patchy, flaws = defaultdict[str, list[str]](list), list[str](), Flaws()

    def text(start: int, stop: int, pages: int) -> str:
        whole = spool[start:stop].tobytes().decode()
        return "\n".join(without_heads(whole.strip().split("\n"), heads)) if pages == 1 else whole

    for source, content in zip(sources, _contents(sources) if sources else (), strict=True):
        if isinstance(content, Unreadable):
            failed[str(content)].append(source.name)
            continue
        start, (blank, pages) = len(spool), content.pages
        spool.append(np.frombuffer(content.text.encode(errors="replace"), np.uint8))
        texts[source] = partial(text, start, len(spool), pages)
        heads |= content.heads
        if content.flaw:
            flaws.add(content.flaw, repr(source.name))
        patchy += [source.name] * (2 * blank > pages)
    said = "; ".join(f"{why} ({_FIXES.get(why, 'save it as .docx')}): {some(names)}" for why, names in failed.items())
    if failed and not (texts or may_be_none):
        raise ValueError(f"no file gave any text; {said}")
    if failed:
        warn_user(f"left out {len(sources) - len(texts):,} of {len(sources):,} PDF and Word files; {said}")
    if patchy:
        warn_user(f"most pages have no text, and may be scans that need OCR, in {some(patchy)}")
    flaws.warn()
    return texts
