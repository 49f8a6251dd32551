"""The opening words of texts, on one line."""

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.characters import CONTROL, Buffer, kinds, step
from tpf_fast.runtime.jit import inline, kernel

EXCERPT_BYTES = 400
_ELLIPSIS = tuple("\u2026".encode())


@inline
def _end_early(line: Array, size: int) -> None:
    """Put an ellipsis after the last whole word, or after the last whole character if that word is long."""
    end = min(size, len(line) - len(_ELLIPSIS))
    while line[end] & 0xC0 == 0x80:
        end -= 1
    space = end
    while space > 0 and line[space] != 32:
        space -= 1
    end = space if 2 * space > end else end
    for j in range(end, len(line)):
        line[j] = _ELLIPSIS[j - end] if j - end < len(_ELLIPSIS) else 0


@inline
def _is_plain(text: Array) -> bool:
    """Whether these bytes are printable ASCII, with no two spaces in a row."""
    odd = text[0] == 32
    for i in range(len(text) - 1):
        odd |= (text[i] < 32) | (text[i] > 126) | ((text[i] == 32) & (text[i + 1] == 32))
    return not odd


@kernel
def copy_openings(data: Array, bounds: Array, table: Array, lines: Array) -> None:
    """Fill `lines` [texts, bytes], which holds zeros."""
    for d in range(len(lines)):
        line, i, size, gap = lines[d], bounds[d], 0, 0
        head = data[i : min(i + len(line), bounds[d + 1])]
        if len(head) > 2 and _is_plain(head):
            size = len(head) - 1 - (head[len(head) - 2] == 32)
            for j in range(size):
                line[j] = head[j]
            i += size
        while i < bounds[d + 1]:
            kind, after = step(data, i, table)
            if kind >= CONTROL:
                gap = min(size, 1)
            elif size + gap + after - i > len(line):
                _end_early(line, size)
                break
            else:
                line[size] = 32
                for j in range(i, after):
                    line[size + gap + j - i] = data[j]
                size, gap = size + gap + after - i, 0
            i = after


def excerpts(texts: Buffer, size: int = EXCERPT_BYTES) -> Array:
    """UTF-8 strings of at most `size` bytes."""
    copy_openings(*texts, kinds(), lines := np.zeros((len(texts.bounds) - 1, size), np.uint8))
    return lines.view(f"S{size}").reshape(-1)
