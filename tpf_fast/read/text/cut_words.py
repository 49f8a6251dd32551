"""Words that the end of a line cut, in a PDF or in what OCR made of a page."""

import re

_CUT = re.compile(r"(?<!\w)(\w++)[-\u00ad\u2010\u00ac][ \t]*+(?:\r\n?|\n)[ \t]*+(?=(\w+))")


def with_whole_words(text: str) -> str:
    """The hyphen of a compound stays. It shows in how the text spells that word, or its parts, elsewhere."""
    rest, cuts = _CUT.subn(r"\1_", text)
    if not cuts:
        return text
    rest = rest.lower()
    words, compounds = set(re.findall(r"\w+", rest)), set(re.findall(r"\b(?=(\w++-\w+))", rest))

    def whole(cut: re.Match[str]) -> str:
        first, last = cut[1].lower(), cut[2].lower()
        are_words = len(first) > 3 and len(last) > 2 and first in words and last in words
        is_apart = not (first[-1] + last[0]).isalpha() or (cut[2][0].isupper() and not cut[1].isupper())
        is_compound = first + last not in words and (f"{first}-{last}" in compounds or are_words or is_apart)
        return cut[1] + ("-" if last[0].isdigit() else "-\n") * is_compound

    return _CUT.sub(whole, text)
