"""The labels that open the turns of a transcript, such as "MR. MARSH." or "Bo Marsh:"."""

import re
from collections import Counter

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.read.text.boilerplate import is_a_name
from tpf_fast.read.text.characters import Buffer
from tpf_fast.read.text.lexicon import as_bytes
from tpf_fast.runtime.jit import kernel

_LONGEST = 90  # bytes
_CAPITALS = r"(?:Ma?c)?[A-Z\xc0-\xde][A-Z\xc0-\xde'\u2019-]++"
_LABEL = re.compile(
    r"[ *_]*+(?:(?P<name>[^\W\d][\w.'\u2019-]*+(?: [^\W\d][\w.'\u2019-]*+){0,4})(?: ?\([^()\n]{1,50}\))*[*_]*:[*_]*"
    rf"|(?:(?i:mrs?|ms|dr)\.? |The )?{_CAPITALS}(?: {_CAPITALS}){{0,3}}(?: of [A-Z][a-z]+(?: [A-Z][a-z]+)?)?\.)(?!\S)"
)
_OFTEN = 5  # turns of one speaker
_PART = 0.005  # of the words


@kernel
def flag_openings(data: Array, starts: Array, stops: Array, flags: Array) -> None:
    """Flag the lines that have a colon, or a word in capitals, near their start."""
    for n in range(len(starts)):
        line, found = data[starts[n] : stops[n]], False
        for i in range(len(line) - 2):
            a, b, c = line[i], line[i + 1], line[i + 2]
            found |= (
                (b == 58)
                | (c == 58)
                | ((a >= 65) & (a <= 90) & (b >= 65) & (b <= 90) & ((c == 46) | ((c == 32) & (i < 24))))
            )
        flags[n] = found


def labels_in(texts: Buffer) -> list[tuple[int, str]]:
    """Find what looks like a label, with its first byte."""
    edges = np.sort(np.append(np.flatnonzero(texts.data < 14) + 1, texts.bounds), kind="stable")
    starts, stops = edges[:-1], np.minimum(edges[1:], edges[:-1] + _LONGEST)
    flag_openings(texts.data, starts, stops, flags := np.empty(len(starts), bool))
    found, content = [], texts.data.data
    for start, stop in zip(starts[flags].tolist(), stops[flags].tolist(), strict=True):
        label = _LABEL.match(str(content[start:stop], "utf-8", "ignore"))
        if label and (not label["name"] or label["name"].isupper() or is_a_name(label["name"])):
            found.append((start, label[0]))
    return found


def without_labels(texts: Buffer, labels: list[tuple[int, str]]) -> Buffer:
    data = texts.data.copy()
    for start, label in labels:
        data[start : start + len(label.encode())] = ord(" ")
    return Buffer(as_bytes(data), texts.bounds)


def are_speakers(labels: Counter[str], words: int) -> bool:
    """Titles have colons too. Speakers come again and again, and their labels are a real part of the words."""
    recurring = {label: n for label, n in labels.items() if n >= _OFTEN}
    is_much = sum(n * len(label.split()) for label, n in recurring.items()) >= _PART * words
    return len(recurring) > 1 and 2 * sum(recurring.values()) > labels.total() and is_much
