"""What publishers and platforms add to a text: copyright lines, notes in place of a text, handles and the like."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from tpf_fast.read.text.markup import GAP
from tpf_fast.read.text.tex import without_tex

PLACEHOLDER = re.compile(
    r"[\[(]?(?:no abstract(?: is)?(?: available| found| provided)?|abstract (?:is )?(?:not |un)available)\.?[\])]?\.?",
    re.IGNORECASE,
)
_ABOUT_ABSTRACT = re.compile(
    rf"^{PLACEHOLDER.pattern}\s*$|\[no abstract available\]"
    r"|[\[(]abstract (?:from (?:author|publisher)|truncated at \d+ words|shortened by \w+\.?)[\])]",
    re.IGNORECASE | re.MULTILINE,
)
_CUT_LINK = re.compile(r"(?<![\w/])(?:ht(?:t(?:ps?(?::/?)?)?)? ?(?:\u2026|\.\.\.)|https?:/?\s*$)")
DELETED = ("[deleted]", "[removed]")  # in place of a post
_DELETED = re.compile(rf"(?m)^(?:{'|'.join(map(re.escape, DELETED))})[ \t\r]*$")
_HANDLE = re.compile(r"(?:\bRT:? )?(?<![A-Za-z0-9_@\xc0-\u052f])@[A-Za-z0-9_]{1,30}+")
_LINK_TARGET = re.compile(r"(?<=\])\((?:\{\{[^{}]{0,60}\}\})?[^()\s/]*+/[^()\s]*+\)")
_YEAR = r"(?:19|20)\d\d\b"
_MARK = re.compile(
    rf"""(?:\b(?:crown\ )?copyright:?\ ?|(?<!\w)|(?=.\ ?{_YEAR}))[\u00a9\u24d2]  # not the sign on a brand's name
      | (?:(?<![^\n])|(?<=[.!?)\]"]\ )|(?<=[.!?]))(?:
            (?:crown\ )?copyright:?\ (?:\(c\)\ ?{_YEAR}|(?P<bare>{_YEAR}|\(c\)))
          | (?P<bracketed>\(c\)\ ?(?:{_YEAR}|the\ author))
          | \(psyc\w+\ database\ record\ \(c\)
          | (?=all\ rights\ reserved\s*(?:\.|$)|this\ article\ is\ protected\ by\ copyright|published\ by\ elsevier)
          | (?=published\ (?:with|under)\ licen[cs]e\ by\ )
          | (?=copyright\ of\ [^\n]{{1,150}}\ is\ the\ property\ of)
        )""",
    re.IGNORECASE | re.VERBOSE,
)
_SIGNS_OF_RIGHTS = "\u00a9", "\u24d2", "copyright", "(c)", "ts reserved", "by elsevier", "license by", "licence by"
_SENTENCE = re.compile(r"[ \t]*(?:\r?\n(?!\s*\n))?(?:[^.\r\n]|\.(?=[a-z\d]|[A-Z]\b)){1,400}+(?:\.|(?=[\r\n])|$)")
_LEGAL = re.compile(
    r"rights? reserved|publish(?:ed|ing services) by|permissions?, please|licensee|open.access article|creative commons"
    r"|published (?:with|under) (?:an? )?(?:\w+ )?licen[cs]e"
    r"|\bcc.by\b|exclusive licen[cs]e|trading as|protected by copyright|public domain in the|commercial re-?use"
    r"|express written permission|users may print|abstract may be abridged|no warranty is given|users should refer to"
    r"|copyright applies to all|all rights are reserved|alle rechte vorbehalten|tous droits|todos los derechos",
    re.IGNORECASE,
)
_FIRM = re.compile(
    r".{0,100}?\b(?:(?i:ltd|inc|llc|gmbh|press|ieee|elsevier(?! [BILMSG])|springer|authors?)(?![a-z])|B\.V|S\.A)[.,)]*"
)
_SMALL = re.compile(
    "a|s|and|or|of|the|for|by|on|in|at|to|behalf|part|all|its|their|authors?|employer|co|et|al|plc|com|org"
    "|de|la|du|des|y|e|da|do|di|der|und|f\u00fcr|van|v"
)


def is_a_name(sentence: str) -> bool:
    """Of a firm or a society. In a text of capitals, only a short sentence can be one."""
    words = re.findall(r"[^\W\d_]+", sentence)
    if sentence.isupper():
        return len(words) <= 3 or (len(words) <= 12 and bool(_FIRM.match(sentence[-20:])))
    return all(word[0].isupper() or _SMALL.fullmatch(word) for word in words)


def _end_of_notice(text: str, start: int) -> int:
    """It runs on while its sentences are names or legal formulas. Scopus lets an abstract follow without a stop."""
    end = start
    while (sentence := _SENTENCE.match(text, end)) and (is_a_name(sentence[0]) or _LEGAL.search(sentence[0])):
        if "\n" in sentence[0] and not _LEGAL.search(sentence[0]):
            break
        end = sentence.end()
    firm = _FIRM.match(text, end) if end == start else None
    return firm.end() if firm and is_a_name(firm[0]) else end


def _without_copyright(text: str) -> str:
    """A "(c)" may also number a clause of a law, and "Copyright 1976" start a title, so these need a publisher."""
    parts, done = [], 0
    for mark in _MARK.finditer(text):
        if mark.start() >= done and (end := _end_of_notice(text, mark.end())) > mark.end():
            notice = text[mark.end() : end]
            if not (mark["bare"] or mark["bracketed"]) or _LEGAL.search(notice) or _FIRM.match(notice):
                parts.append(text[done : mark.start()])
                done = end
    return GAP.join([*parts, text[done:]])


_Kinds = Sequence[tuple[str, Sequence[str], Callable[[str], str]]]  # a name, its signs in lower case, and its removal
_NOTICES: _Kinds = (
    ("copyright lines", _SIGNS_OF_RIGHTS, _without_copyright),
    (
        "notes such as '[No abstract available]'",
        ("no abstract", "available", "[abstract", "(abstract"),
        partial(_ABOUT_ABSTRACT.sub, ""),
    ),
    ("cut-off links", ("htt", "ht\u2026"), partial(_CUT_LINK.sub, GAP)),
)
_MARKS: _Kinds = (
    ("handles such as '@name'", ("@",), partial(_HANDLE.sub, GAP)),
    ("the targets of Markdown's links", ("](",), partial(_LINK_TARGET.sub, GAP)),
    ("TeX's commands", ("\\",), without_tex),
    ("notes such as '[deleted]'", DELETED, partial(_DELETED.sub, "")),
)


def _without(kinds: _Kinds, text: str, removed: Counter[str]) -> str:
    """`removed` counts the texts that had each kind."""
    lower = text.lower()
    for kind, signs, without in kinds:
        if any(sign in lower for sign in signs) and (cleaned := without(text)) != text:
            text, removed[kind] = cleaned, removed[kind] + 1
    return text


without_boilerplate, without_marks = partial(_without, _NOTICES), partial(_without, _MARKS)
