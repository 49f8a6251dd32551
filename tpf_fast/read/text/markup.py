"""Remove what is not prose: tags, URLs and mail addresses. Every pattern takes linear time."""

import html
import html.entities
import re

_ENTITY = re.compile(r"&(?:amp;)*+(#\d{1,7};|#[xX][0-9a-fA-F]{1,6};|\w{2,31};)?")
_R_ESCAPES = re.compile(
    r"(?:<U\+(?:000[0-9A-F]|0010)?[0-9A-F]{4}>)++"
)  # what R on Windows writes outside its code page
_HIDDEN = re.compile(r"<!--(?:(?!<!--|-->).)*+-->|<(script|style)\b(?:(?!</?\1).)*+</\1\s*>", re.DOTALL | re.IGNORECASE)
_TAG = re.compile(r"</?([A-Za-z][\w:-]*+)(?:\s[^<>=]*+=[^<>]*+|\s*+/?)>|<(?:!(?i:doctype)|\?xml)[^<>]*+>")
_BLOCKS = re.compile(r"p|div|li|tr|td|th|h[1-6]|title|blockquote|section|article", re.IGNORECASE)
_ADDRESS = re.compile(
    r"""(?<![A-Za-z0-9._%+-])\.*+(?:
        [A-Za-z0-9._%+-]++@[A-Za-z0-9-]++(?:\.[A-Za-z0-9-]++)++
      | (?:[A-Za-z0-9-]++\.)+(?:[a-z]{2,3}/[!#-;=?-~]*+|(?:com|org|net|gov|edu)\b)
    )""",
    re.VERBOSE,
)
_DOMAIN = re.compile(r"\.[a-z]{2}")  # quick to look for
_URL = re.compile(r"(?i:https?|ftp)://[!#-;=?-~]*+|(?<![A-Za-z0-9])(?i:www)\.[!#-;=?-~]++")
GAP = " \1 "  # a control character parts n-grams, and does not show in an excerpt


def _decoded(entity: re.Match[str]) -> str:
    name = entity[1] or ""
    return html.unescape(f"&{name}") if name[:1] == "#" else html.entities.html5.get(name, f"&{name}")


def _in_place_of(tag: re.Match[str]) -> str:
    name = tag[1] or ""
    return "\n\n" if _BLOCKS.fullmatch(name) else "\n" if name.lower() == "br" else " "


def _unescaped(escapes: re.Match[str]) -> str:
    """An emoji may come as two halves."""
    text = "".join(chr(int(digits, 16)) for digits in escapes[0][3:-1].split("><U+"))
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def page_text(page: str) -> str:
    """Return a web page as a browser lays it out, with a blank line between its blocks."""
    text = _TAG.sub(lambda tag: _in_place_of(tag).strip(" "), re.sub(r"[ \t\r\n]+", " ", _HIDDEN.sub("", page)))
    return html.unescape(text)


def without_markup(text: str) -> str:
    """Entities go first, because feeds escape their tags."""
    text = _ENTITY.sub(_decoded, text)
    if "<" in text:
        text = _R_ESCAPES.sub(_unescaped, text) if "<U+" in text else text
        text = _TAG.sub(_in_place_of, _HIDDEN.sub(" ", text))
    if "://" in text or "ww." in text or "WW." in text:
        text = _URL.sub(GAP, text)
    return _ADDRESS.sub(GAP, text) if "@" in text or _DOMAIN.search(text) else text
