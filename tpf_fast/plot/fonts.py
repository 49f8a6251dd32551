"""Fonts for the scripts that Matplotlib's own lacks."""

from contextlib import suppress
from typing import Any

from tpf_fast.basics.extras import require
from tpf_fast.basics.notices import warn_user

_BOX = "\u25a1"


def _covered(path: Any, characters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError):  # a font of bitmaps cannot be scaled
        font = require("matplotlib.font_manager", "plot").get_font(path)
        font.set_size(10, 72)
        return {character for character in characters if font.get_char_index(ord(character))}
    return set()


def _fallbacks(missing: set[str]) -> tuple[list[str], set[str]]:
    """Few installed families that have these characters between them, and the characters that none has."""
    installed = require("matplotlib.font_manager", "plot").fontManager.ttflist
    upright = [font for font in installed if font.style == "normal" and "last resort" not in font.name.lower()]
    upright.sort(key=lambda font: (font.weight not in (400, "normal"), "sans" not in font.name.lower(), font.name))
    covers: dict[str, set[str]] = {}
    for font in upright:
        if font.name not in covers and covers.setdefault(font.name, _covered(font.fname, missing)) == missing:
            break
    families = []
    while covers and missing & covers[best := max(covers, key=lambda name: len(covers[name] & missing))]:
        families.append(best)
        missing = missing - covers[best]
    return families, missing


def with_fonts(ax: Any) -> Any:
    """The axes, with fonts for all their texts. What no font has becomes a box, with one warning."""
    manager, axes = require("matplotlib.font_manager", "plot"), (ax.xaxis, ax.yaxis)
    labels = [[label.get_text() for label in axis.get_ticklabels()] for axis in axes]
    texts = [text for text in ax.findobj(require("matplotlib.text", "plot").Text) if not text.get_text().isascii()]
    missing = {character for text in texts for character in text.get_text() if not character.isascii()}
    for family in manager.FontProperties().get_family() if missing else ():
        missing -= _covered(manager.findfont(manager.FontProperties(family=[family])), missing)
    if not missing:
        return ax
    families, missing = _fallbacks(missing)
    boxes = dict.fromkeys(map(ord, missing), _BOX)
    for axis, own in zip(axes, labels, strict=True):
        if missing & set("".join(own)):
            axis.set_ticks(axis.get_ticklocs(), [label.translate(boxes) for label in own])
    for text in texts:
        text.set(text=text.get_text().translate(boxes), fontfamily=[*text.get_fontfamily(), *families])
    if missing:
        warn_user(
            f"no font that Matplotlib knows has {min(missing)!r}, so such characters are drawn as boxes; install one, "
            "such as Noto Sans CJK, and load it with matplotlib.font_manager.fontManager.addfont(path)"
        )
    return ax
