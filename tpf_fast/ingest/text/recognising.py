"""Which language some texts are in, going by their commonest words."""

import re
from collections import Counter

from tpf_fast.basics.extras import require
from tpf_fast.data.wording import Wording
from tpf_fast.ingest.text.characters import Buffer
from tpf_fast.ingest.text.languages import languages, listed_words, short_lists
from tpf_fast.ingest.text.markup import without_markup
from tpf_fast.ingest.text.segmenting import segmented
from tpf_fast.ingest.text.spelling import folded
from tpf_fast.ingest.text.stream import Chunk

_WORD = re.compile(r"[^\s!-@\[-`{-\xbf\u060c\u2010-\u2030\u3001\u3002\uff0c\ufffd]+")
_WINDOWS, _WINDOW = 200, 300  # bytes
_COMMONEST = 60
_PLENTY = 0.15  # of the words
_FEWEST_MATCHES, _SURE_MATCHES, _FEWEST_WORDS = 4, 6, 50
_WITHOUT_LISTS = ("be", "et", "hr", "is", "mk", "sl", "sr")  # and so they would pass for a relative


def size_of(chunk: Chunk) -> int:
    return len(chunk.data) if isinstance(chunk, Buffer) else 6 * sum(map(len, chunk))


def sample_of(chunks: list[Chunk]) -> str:
    """Evenly spaced windows, with a line for each text."""
    lines: list[str] = []
    for chunk in chunks:
        texts = chunk if isinstance(chunk, Buffer) else Buffer.of(list(map(" ".join, chunk)))
        starts = range(0, len(texts.data), max(_WINDOW, sum(map(size_of, chunks)) // _WINDOWS))
        for start, d in zip(starts, texts.bounds.searchsorted(starts, "right").tolist(), strict=True):
            cuts = [start, *(x for x in texts.bounds[d : d + _WINDOW // 10].tolist() if x < start + _WINDOW)]
            parts = (texts.data[i:j].tobytes() for i, j in zip(cuts, [*cuts[1:], start + _WINDOW], strict=True))
            lines.append(b"\n".join(parts).decode(errors="ignore"))
    return without_markup("\n".join(lines))


def sure_languages(sample: str, wording: Wording) -> list[str]:
    """One other than English, or none; and English too if some texts are in it.

    Its stop words must be much of the text, and lead each rival's where the two differ.
    """
    words = sample if sample.isascii() or not wording.dictionary else "\n".join(map(segmented, sample.splitlines()))
    uses = Counter(_WORD.findall(folded(words)))
    commonest, total = dict(uses.most_common(_COMMONEST)), uses.total()

    def share(words: set[str]) -> float:
        return sum(map(commonest.__getitem__, words)) / max(total, 1)

    if share(english := set(commonest) & listed_words("english")) > 2 * _PLENTY or total < _FEWEST_WORDS:
        return []
    found = {language: set(commonest) & listed_words(language) for language in languages()}
    own = found.pop(best := max(found, key=lambda language: share(found[language])))
    leads = all(share(own - other) >= 3 * share(other - own) for other in found.values())
    is_plenty = sum(len(word) > 1 or not word.isascii() for word in own - english) >= _SURE_MATCHES
    if not (leads and is_plenty and share(own) >= _PLENTY / 2):
        return []
    if require("chardet", "text").detect(sample.lower().encode())["language"] in _WITHOUT_LISTS:
        return []
    return [best, "english"] if "the" in english and len(english - own) >= _FEWEST_MATCHES else [best]


def is_english(sample: str) -> bool:
    """Titles have few stop words, but those that they have are English."""
    uses = Counter(_WORD.findall(folded(sample)))

    def uses_of(words: frozenset[str]) -> int:
        return sum(uses[word] for word in words if len(word) > 1)

    english, accents = listed_words("english"), sum(not c.isascii() and c.isalpha() for c in sample)
    rival = max(uses_of(listed_words(language) - english) for language in short_lists())
    return 20 * accents <= len(sample) and 3 * rival <= uses_of(english)


def likely_language(shares: dict[str, float]) -> tuple[str, float] | None:
    """The language whose stop words make up a good part of these words, and that part."""
    found = []
    for language in ("english", *short_lists(), "arabic", "czech", "finnish", "greek", "hungarian", "polish"):
        matches = [share for word, share in shares.items() if word in listed_words(language)]
        if len(matches) >= _FEWEST_MATCHES and sum(matches) >= _PLENTY:
            found.append((language, sum(matches)))
    return max(found, key=lambda item: item[1], default=None)
