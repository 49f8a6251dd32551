"""Numbers and tables for a paper, in Markdown or LaTeX."""

import math
from collections.abc import Iterable, Sequence

from tpf_fast.basics import escaping
from tpf_fast.basics.checks import check_choice
from tpf_fast.tables.tidy import grid


def decimals(*values: float) -> int:
    """Enough for two significant digits of the largest."""
    largest = max((abs(x) for x in values if math.isfinite(x)), default=0)
    return min(max(1, 1 - math.floor(math.log10(largest))), 6) if largest else 1


def banded(estimate: float, lower: float, upper: float, *, digits: int | None = None) -> str:
    """Such as "1.2 (-0.3, 2.7)"; by default as exact as the band is narrow."""
    digits = decimals(estimate if math.isnan(lower) else (upper - lower) / 2) if digits is None else digits
    shown = [f"{round(x, digits) + 0:.{digits}f}" for x in (estimate, lower, upper)]
    return "" if math.isnan(estimate) else shown[0] if math.isnan(lower) else "{} ({}, {})".format(*shown)


def probability(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def table(head: Sequence[str], rows: Iterable[Sequence[str]], alignment: str, style: str) -> str:
    """Cells are plain text. Those aligned to the right are our own numbers, and get true minus signs."""
    check_choice("format", style, ("markdown", "latex"))
    minus = "$-$" if style == "latex" else "\u2212"

    def cell(content: str, side: str) -> str:
        return text(content, style).replace("-", minus) if side == "r" else text(content, style)

    return grid([text(x, style) for x in head], [list(map(cell, row, alignment)) for row in rows], style, alignment)


def text(content: object, style: str) -> str:
    return (escaping.latex if style == "latex" else escaping.markdown)(content)


def captioned(caption: str, tables: Iterable[str], style: str) -> str:
    check_choice("format", style, ("markdown", "latex"))
    return "\n\n".join([text(caption, style), *tables]) + "\n"
