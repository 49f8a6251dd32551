"""The rules that turn one text into terms. They are saved, as data, with a corpus and its models."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from tpf_fast.basics.checks import check_choice, check_integer
from tpf_fast.basics.pickles import portable

LONGEST_NGRAM = 5
TOKENIZERS = ("words", "whitespace", "callable")


@portable
@dataclass(frozen=True)
class Wording:
    tokenizer: str = "words"
    stop_words: frozenset[str] = frozenset()
    stem: str | None = None
    ngram_range: tuple[int, int] = (1, 1)
    turkish: bool = False  # I is the capital of the dotless i
    function: Callable[[str], Iterable[str]] | None = field(default=None, compare=False)  # never stored

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "function"}

    def to_json(self) -> bytes:
        return json.dumps(self.__getstate__() | {"stop_words": sorted(self.stop_words)}).encode()

    @classmethod
    def from_json(cls, content: bytes) -> Self:
        try:
            stored = json.loads(content)
            check_choice("tokenizer", stored["tokenizer"], TOKENIZERS)
            shortest, longest = (check_integer("ngram_range", n, 1, LONGEST_NGRAM) for n in stored["ngram_range"])
            stop_words = frozenset(map(str, stored["stop_words"]))
            return cls(stored["tokenizer"], stop_words, stored["stem"], (shortest, longest), bool(stored["turkish"]))
        except (KeyError, RecursionError, TypeError, ValueError) as error:
            raise ValueError(f"its rules for counting words are damaged ({error}); copy or write it again") from None
