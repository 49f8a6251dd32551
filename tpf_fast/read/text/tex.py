"""TeX's commands within a text, as in the abstracts of mathematicians."""

import re
from functools import cache, lru_cache
from typing import Any

from tpf_fast.basics.extras import require

UNPRINTED = re.compile(r"label|index|[hv]space|[hv]?phantom|footnote|thanks|color|begin|end|\w*(?:cite|ref)\w*")
_SIGN = re.compile(r"""\\[A-Za-z]++\*?[{_^]|\\["'`^~]\{?[A-Za-z]|\$[^$\\\n]{0,80}\\[A-Za-z]|\{\\[a-z]""")
_LETTER = r"""\\(?:["`^~]|(?<!\w\\)'|'(?![stdm]\b|ll|re|ve)|[cvuHkr](?=[ {]) ?)(?:\{\\?[A-Za-z]\}|\\?[A-Za-z])"""
_ACCENTED = re.compile(rf"\{{(?:{_LETTER}|\\(?:ss|[oOlL]|aa|AA|ae|oe))\}}|{_LETTER}")
_COMMAND = re.compile(r"\\([A-Za-z]++)\*?(\{[^{}\n]{0,100}\})?")


@cache
def _converter() -> Any:
    return require("pylatexenc.latex2text", "text").LatexNodes2Text()


@lru_cache(2**14)
def converted(word: str) -> str:
    """Exports leave % and $ as they are, where LaTeX would take what follows for a comment or a formula."""
    convert = _converter().latex_to_text
    try:
        return str(convert(re.sub(r"(?<!\\)[%$&#]", r"\\\g<0>", word)))
    except Exception:  # pylatexenc raises whatever it runs into
        return word


def _argument(command: re.Match[str]) -> str:
    return " " if UNPRINTED.fullmatch(command[1]) else f" {_COMMAND.sub(' ', command[2] or '').strip('{}')} "


def without_tex(text: str) -> str:
    """Accents are decoded, and the words in a command's braces stay. A backslash alone, as in a path, is no TeX."""
    if not _SIGN.search(text):
        return text
    return _COMMAND.sub(_argument, _ACCENTED.sub(lambda letter: converted(letter[0]), text))
