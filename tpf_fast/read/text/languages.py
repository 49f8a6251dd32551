"""Stop lists and stemmers by language."""

import importlib.util
import os
import re
import runpy
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from tpf_fast.basics.extras import install_hint, require
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.file_names import expanded, is_path
from tpf_fast.basics.labels import as_text
from tpf_fast.read.plain_text import bounded_lines, open_text
from tpf_fast.read.text import stop_lists
from tpf_fast.read.text.spelling import folded

_CODES = {"no": "norwegian", "nn": "norwegian", "th": "thai"}  # beside those of the package stop-words
KOREAN = """Korean joins particles to its words, so one noun makes many terms. To count the nouns, run pip install \
kiwipiepy, and then in Python:
    import kiwipiepy, tpf_fast
    kiwi = kiwipiepy.Kiwi()
    nouns = lambda text: [word.form for word in kiwi.tokenize(text) if word.tag in ("NNG", "NNP")]
    tpf_fast.read_corpus(path, tokenizer=nouns).save("dtm.h5")"""


@cache
def _short_lists() -> dict[str, Any]:
    """Those of bm25s, most of which are Snowball's. Importing that package would start JAX where it is installed."""
    if (package := importlib.util.find_spec("bm25s")) is None or package.origin is None:
        raise ImportError(f"this needs bm25s; {install_hint('text')}")
    lists = runpy.run_path(str(Path(package.origin).with_name("stopwords.py")))
    return {name[10:].lower(): words for name, words in lists.items() if re.fullmatch("STOPWORDS_[A-Z]{3,}", name)}


@cache
def languages() -> list[str]:
    return sorted({*stop_lists.OURS, *_short_lists(), *require("stop_words", "text").AVAILABLE_LANGUAGES})


def language_of(name: Any) -> str | None:
    """The language with this English name or two-letter code."""
    if not isinstance(name, str):
        return None
    if (name := name.strip().lower()) in ("english", "sklearn"):
        return name
    codes = require("stop_words", "text").LANGUAGE_MAPPING | _CODES
    return name if name in languages() else codes.get(name)


def _as_words(entries: Iterable[str], turkish: bool = False) -> Iterator[str]:
    """Each entry as it stands, for users' own tokens, and its words as the scan would spell them."""
    for entry in entries:
        yield entry.strip()
        for word in re.findall(r"[^\s,;\"/.()\[\]]+", entry):
            yield from (word.strip("'"), folded(word, turkish).strip("'"))


@cache
def listed_words(language: str) -> frozenset[str]:
    if language == "english":
        return frozenset(stop_lists.ENGLISH.split())
    if language == "sklearn":
        return frozenset(
            require("sklearn.feature_extraction.text", "text").ENGLISH_STOP_WORDS | {*stop_lists.CONTRACTED.split()}
        )
    words = list(_short_lists().get(language, ()))
    if not words and language in (package := require("stop_words", "text")).AVAILABLE_LANGUAGES:
        words = package.get_stop_words(language)
    words = [*words, *stop_lists.OURS.get(language, "").split()]
    words += [word.translate(stop_lists.SPELLINGS.get(language, {})) for word in words]
    return frozenset(_as_words(word for word in words if " " not in word)) - stop_lists.NOUNS.get(language, set())


def _from_file(path: Any) -> list[str]:
    with naming(path), open_text(path) as lines:
        return [re.split(r"#|(?:^|\s)\|", line)[0] for line in bounded_lines(lines)]


def _is_file(name: Any) -> bool:
    return is_path(name) and os.path.isfile(expanded(name))  # noqa: PTH113  # Path's raises for a long name


def _names_a_list(item: Any) -> bool:
    """Of an item in a list, where it could also be a word. "de" and "no" are words."""
    if not isinstance(item, str):
        return not isinstance(item, bytes) and isinstance(item, os.PathLike | Iterable)
    return (len(item) > 2 and language_of(item) is not None) or (bool(re.search(r"[./\\]", item)) and _is_file(item))


def stop_sources(given: Any) -> list[Any]:
    """The languages, files and lists of words that a `stop_words` argument combines."""
    if given is None or (isinstance(given, str) and given.lower() == "none"):
        return []
    if isinstance(given, str) and given == "auto":
        return ["english"]  # until the texts show another language
    if is_path(given):
        if _is_file(given) or language_of(given) or "," not in str(given):
            return [given]
        return [part.strip() for part in str(given).split(",") if part.strip()]
    if not isinstance(given, Iterable):
        raise TypeError(f"stop_words must be a language, a file, a list of words or None, not {given!r}")
    items = list(given)
    # A long list of words that happens to hold "french" or "polish" is still a list of words.
    plain = [item for item in items if not _names_a_list(item)]
    leads = bool(items) and _names_a_list(items[0])
    lists = [item for item in items if _names_a_list(item) and (leads or not isinstance(item, str) or _is_file(item))]
    words = plain if leads else [item for item in items if not any(item is other for other in lists)]
    if missing := [item for item in words if leads and str(item).lower().endswith((".txt", ".csv"))]:
        raise ValueError(f"there is no file of stop words {missing[0]}")
    return [*lists, words]


def source_language(source: Any) -> str | None:
    """A file goes before a language of the same name, except for the default."""
    return language_of(source) if isinstance(source, str) and (source == "english" or not _is_file(source)) else None


def stop_list(sources: list[Any], turkish: bool) -> frozenset[str]:
    words: set[str] = set()
    for source in sources:
        if language := source_language(source):
            words |= listed_words(language)
        elif not is_path(source):
            words.update(_as_words(map(as_text, source), turkish))
        elif _is_file(source):
            words.update(_as_words(_from_file(expanded(source)), turkish))
        else:
            raise ValueError(
                f"stop_words must be a language, 'sklearn', None, a list or a file of words; there is no file "
                f"{expanded(source)}, and the languages are {', '.join(languages())}"
            )
    return frozenset(words - {""})


def stem_language(name: Any) -> str:
    known = require("Stemmer", "text").algorithms()
    if (language := language_of(name) or str(name).lower()) not in known:
        korean = f". {KOREAN}" * (language == "korean")
        raise ValueError(f"stem must be one of the languages {', '.join(known)}, not {name!r}{korean}")
    return language


def stemmer(language: str) -> Callable[[list[str]], list[str]]:
    return require("Stemmer", "text").Stemmer(stem_language(language), 0).stemWords
