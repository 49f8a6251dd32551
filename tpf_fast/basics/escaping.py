"""Users' text as text, in each format that we write."""

import re

_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
}


def printable(text: object) -> str:
    """With control characters spelled out, so that it cannot drive a terminal or break a line."""
    return "".join(
        c if c.isprintable() or c in "\u200c\u200d" else c.encode("unicode_escape").decode() for c in str(text)
    )


def latex(text: object) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(character, character) for character in printable(text)))


def markdown(text: object) -> str:
    escaped = re.sub(r"[\\`*_\[\]|~$#!:@]", r"\\\g<0>", printable(text))
    escaped = escaped.replace("&", "&amp;").replace(">", "&gt;")
    return re.sub(r"<(?!0\.\d)", "&lt;", escaped)  # "<0.001" can open no tag


def spreadsheet(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{text}" if re.match(r"[\t\r]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]", text) else text


def plot_label(text: object, width: int = 40) -> str:
    """Shortened, and safe from Matplotlib's mathtext."""
    line = printable(text)
    return (line if len(line) <= width else f"{line[: width - 1]}\u2026").replace("$", r"\$")
