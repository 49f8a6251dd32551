"""Which language some texts are in, going by their commonest words."""

import re
import unicodedata
from collections import Counter, defaultdict
from heapq import nlargest
from itertools import chain

from tpf_fast.basics.extras import require
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.languages import language_of, languages, listed_words, short_lists
from tpf_fast.read.text.markup import without_markup
from tpf_fast.read.text.segmenting import segmented
from tpf_fast.read.text.spelling import folded
from tpf_fast.read.text.stream import Chunk

_WORD = re.compile(r"[^\s!-@\[-`{-\xbf\u060c\u2010-\u2030\u3001\u3002\uff0c\ufffd]+")
_WINDOWS, _WINDOW = 200, 300  # bytes
_COMMONEST = 60
_PLENTY = 0.15  # of the words
_FEWEST_MATCHES, _SURE_MATCHES, _FEWEST_WORDS = 4, 6, 50
_MINORITY = 0.1  # of the words, for a language's texts to get their own list
_RELATIVES = ("be", "et", "hr", "is", "mk", "sl", "sr")  # that have no list, and would pass for a language that has
_NOT_BY_LETTERS = ("catalan", "gujarati", "hindi")  # which chardet does not know
_SHARED_SCRIPTS = ("Latin", "Cyrillic", "Arabic", "Devanagari", "Cjk", "Hiragana", "Katakana", "Hangul", "Space", "")
_HANGUL = re.compile("[\uac00-\ud7a3]")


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


def _guess(text: str) -> str:
    """Return the code of the language that the pairs of letters suggest."""
    return str(require("chardet", "text").detect(text.lower().encode())["language"])


def _name_of(code: str) -> str:
    import babel

    return str(babel.Locale("en").languages.get(code, ""))


def _commonest(lines: list[list[str]]) -> dict[str, float]:
    """Return the commonest words with their shares, or none of a few words."""
    total = (uses := Counter(chain.from_iterable(lines))).total()
    return {word: n / total for word, n in uses.most_common(_COMMONEST)} if total >= _FEWEST_WORDS else {}


def _sure_language(lines: list[list[str]], is_part: bool = False) -> str | None:
    """Its stop words must be much of the text, and lead each rival's where the two differ.

    Lines that were picked for having a language's words would pass that by chance, so their letters must agree too.
    """
    commonest = _commonest(lines)

    def share(words: set[str]) -> float:
        return sum(map(commonest.__getitem__, words))

    if share({word for word in commonest if _HANGUL.match(word)}) > 2 * share({*commonest}) / 3:
        return "korean"  # whose function words are mostly endings
    found = {language: set(commonest) & listed_words(language) for language in languages()}
    english, own = found["english"], found.pop(best := max(found, key=lambda language: share(found[language])))
    leads = all(share(own - other) >= 3 * share(other - own) for other in found.values())
    is_plenty = sum(len(word) > 1 or not word.isascii() for word in own - english) >= _SURE_MATCHES
    if not (leads and is_plenty and share(own) >= _PLENTY / 2):
        return None
    code = _guess("\n".join(map(" ".join, lines)))
    agrees = not is_part or best in (_name_of(code).lower(), *_NOT_BY_LETTERS)
    return best if agrees and code not in _RELATIVES else None


def _by_language(lines: list[list[str]]) -> list[list[list[str]]]:
    """Group the lines by the list that has most of their words, with the largest group first."""
    groups, lists = defaultdict[str, list[list[str]]](list), {name: listed_words(name) for name in languages()}
    for line in lines:
        words = set(line)
        (most, best), (second, _) = nlargest(2, ((len(words & own), name) for name, own in lists.items()))
        groups[best] += [line] * (most > second)
    least = _MINORITY * sum(map(len, lines))
    return sorted((x for x in groups.values() if sum(map(len, x)) >= least), key=lambda x: -sum(map(len, x)))


def _lines(sample: str, wording: Wording) -> list[list[str]]:
    words = sample if sample.isascii() or not wording.dictionary else "\n".join(map(segmented, sample.splitlines()))
    return list(map(_WORD.findall, folded(words).split("\n")))


def _english(commonest: dict[str, float]) -> dict[str, float]:
    return {word: share for word, share in commonest.items() if word in listed_words("english")}


def sure_languages(sample: str, wording: Wording) -> list[str]:
    """Name the other languages that all texts, or many, are surely in; and then English too, if some are."""
    english = _english(commonest := _commonest(lines := _lines(sample, wording)))
    if sum(english.values()) > 2 * _PLENTY:
        return []
    foreign = {word for word in commonest if word[1:] and word not in english}
    parts = _by_language(lines) if any(len(foreign & listed_words(x)) >= _FEWEST_MATCHES for x in languages()) else []
    found = list(dict.fromkeys(filter(None, [_sure_language(lines), *(_sure_language(x, True) for x in parts)])))
    only_english = set(english).difference(*map(listed_words, found))
    return found + ["english"] * bool(found and "the" in english and len(only_english) >= _FEWEST_MATCHES)


def unlisted_language(sample: str, wording: Wording) -> str | None:
    """Guess the name of a language for which no list was taken: "" if there is no good guess, and None for English."""
    commonest = _commonest(_lines(sample, wording))
    is_prose = sum(share for word, share in commonest.items() if len(word) <= 3 or not word.isascii()) >= _PLENTY / 2
    if not is_prose or sum(_english(commonest).values()) > _PLENTY:
        return None
    particles = [word for word in commonest.keys() - listed_words("english") if len(word) == 2]
    if len(particles) < _SURE_MATCHES and is_english(sample):
        return None
    script = unicodedata.name(next(filter(str.isalpha, "".join(commonest)), " "), "").partition(" ")[0].title()
    name = _name_of(_guess(sample)) if script in _SHARED_SCRIPTS else script
    return "" if language_of(name) or name == "Malay" else name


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
    for language in (
        "english",
        *short_lists(),
        "arabic",
        "catalan",
        "czech",
        "finnish",
        "greek",
        "hungarian",
        "polish",
    ):
        matches = [share for word, share in shares.items() if word in listed_words(language)]
        if len(matches) >= _FEWEST_MATCHES and sum(matches) >= _PLENTY:
            found.append((language, sum(matches)))
    return max(found, key=lambda item: item[1], default=None)
