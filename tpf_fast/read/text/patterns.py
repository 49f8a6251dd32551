"""The terms that a user's words stand for, under a corpus's own rules."""

import fnmatch
import re
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.wording import Wording
from tpf_fast.read.text.languages import stemmer
from tpf_fast.read.text.spelling import folded, words_of


def _spaced(text: str) -> str:
    """Spaces, underscores and hyphens all part the words of a phrase."""
    return re.sub(r"(?<=[^\W_])[-_](?=[^\W_])", " ", text)


class Matcher:
    def __init__(self, vocabulary: Array, wording: Wording | None) -> None:
        self._terms, self._wording = vocabulary.tolist(), wording or Wording()

    @cached_property
    def _folded(self) -> list[str]:
        return [folded(term, self._wording.turkish) for term in self._terms]

    def _keys(self, phrases: list[str]) -> list[str]:
        """Other programs join the words of an n-gram with underscores."""
        parts = [phrase.replace("_", " ").split() for phrase in phrases]
        return list(map(" ".join, map(stemmer(self._wording.stem), parts) if self._wording.stem else parts))

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        columns = defaultdict(list)
        for column, key in enumerate(self._keys(self._folded)):
            columns[key].append(column)
        return dict(columns)

    @cached_property
    def _spaced(self) -> list[str]:
        return list(map(_spaced, self._folded))

    def columns(self, pattern: str) -> list[int]:
        """Whatever their case. As in quanteda, * stands for any characters and ? for one; a * only adds terms."""
        text = " ".join(folded(pattern, self._wording.turkish).split())
        if re.search(r"[*?]", text) and pattern not in self._terms:
            glob = re.compile(fnmatch.translate(_spaced(text).replace("[", "[[]")))
            bare = self.columns(text.replace("*", "")) if "*" in text else []
            return sorted({*bare, *(column for column, term in enumerate(self._spaced) if glob.match(term))})
        words = words_of(text.split(), replace(self._wording, stop_words=frozenset()))[0]
        as_typed, as_counted = self._keys([text, " ".join(filter(None, words))])
        return self._by_key.get(as_typed) or (self._by_key.get(as_counted, []) if as_counted else [])
