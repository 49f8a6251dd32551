"""Fonts for the scripts that Matplotlib's own lacks. Matplotlib falls back through them, and warns of what none has."""

from functools import cache
from typing import Any

from tpf_fast.basics.extras import require


@cache
def _family_with(character: str) -> str | None:
    """Listing every installed family instead would keep a file open for each."""
    fonts = require("matplotlib.font_manager", "plot")
    for name in sorted(fonts.get_font_names(), key=lambda name: ("Sans" not in name, name)):
        if "Last Resort" not in name and fonts.get_font(
            fonts.findfont(fonts.FontProperties(family=[name]))
        ).get_char_index(ord(character)):
            return str(name)
    return None


def with_fonts(ax: Any) -> Any:
    """Return the axes, with fonts for all their texts."""
    for text in [*ax.get_xticklabels(), *ax.get_yticklabels(), *ax.findobj(require("matplotlib.text", "plot").Text)]:
        found = [_family_with(character) for character in text.get_text() if not character.isascii()]
        if any(found):
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, found)])))
    return ax
