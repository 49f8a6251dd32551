"""Numbers for strings of bytes, in order of first appearance: an open-addressing hash table."""

from typing import Any

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.runtime.jit import inline, kernel
from tpf_fast.runtime.simd import eight_bytes

_NUMBER = 2**31 - 1
_FIRST_SIZE = 2**14
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@inline
def _piece(data: Array, i: int, stop: int) -> np.uint64:
    """The bytes from i on, at most eight and none from `stop` on."""
    size = min(max(stop - i, 0), 8)
    if i + 8 <= len(data):
        half = np.uint64(4 * size)  # a shift by all 64 bits is undefined
        return eight_bytes(data, i) & ~(~np.uint64(0) << half << half)
    piece = np.uint64(0)
    for j in range(size):
        piece |= np.uint64(data[i + j]) << np.uint64(8 * j)
    return piece


@inline
def _tag(data: Array, start: int, stop: int, head: np.uint64) -> Any:
    """28 bits of a hash above the length, which stops counting at 9. `head` is the first piece."""
    state = head * _MIXER
    for i in range(start + 8, stop, 8):
        state = (state ^ state >> np.uint64(29) ^ _piece(data, i, stop)) * _MIXER
    return np.int64(state >> np.uint64(36)) << 4 | min(stop - start, 9)


@inline
def _same_tail(data: Array, start: int, stop: int, store: Array, first: int, last: int) -> bool:
    same = stop - start == last - first
    for i in range(8, stop - start, 8):
        same &= _piece(data, start + i, stop) == _piece(store, first + i, last)
    return same


@kernel
def hash_spans(data: Array, starts: Array, stops: Array, hashes: Array) -> None:
    for i in range(len(starts)):
        hashes[i] = _tag(data, starts[i], stops[i], _piece(data, starts[i], stops[i])) >> 4


@kernel
def number_spans(
    data: Array, starts: Array, stops: Array, numbers: Array, slots: Array, store: Array, bounds: Array, size: int
) -> tuple[int, int]:
    """How many spans got their number before the table was full, and its size then.

    Entry n is `store[bounds[n] : bounds[n + 1]]`. Its slot holds its tag above 31 bits of n + 1, and then its first
    eight bytes, so that a short word is compared without a look at the store.
    """
    mask = len(slots) - 1
    for i in range(len(starts)):
        start, stop = starts[i], stops[i]
        head = _piece(data, start, stop)
        tag = _tag(data, start, stop, head)
        slot = np.uint64(tag >> 4 & mask)
        entry = slots[slot, 0]
        while entry != 0:
            n = (entry & _NUMBER) - 1
            is_alike = entry >> 31 == tag and slots[slot, 1] == np.int64(head)
            if is_alike and (stop - start <= 8 or _same_tail(data, start, stop, store, bounds[n], bounds[n + 1])):
                break
            slot = np.uint64(np.int64(slot) + 1 & mask)
            entry = slots[slot, 0]
        if entry == 0:
            if size + 1 == len(bounds) or bounds[size] + stop - start > len(store):
                return i, size
            for j in range(stop - start):
                store[bounds[size] + j] = data[start + j]
            bounds[size + 1] = bounds[size] + stop - start
            size += 1
            entry = tag << 31 | size
            slots[slot, 0], slots[slot, 1] = entry, np.int64(head)
        numbers[i] = (entry & _NUMBER) - 1
    return len(starts), size


@kernel
def move_slots(old: Array, new: Array) -> None:
    for i in range(len(old)):
        if old[i, 0] != 0:
            slot = old[i, 0] >> 35 & (len(new) - 1)
            while new[slot, 0] != 0:
                slot = (slot + 1) & (len(new) - 1)
            new[slot, 0], new[slot, 1] = old[i, 0], old[i, 1]


def as_bytes(values: Array) -> Array:
    """Read-only, as a text's bytes are, so that one compiled kernel serves both."""
    view = values.view(np.uint8)
    view.flags.writeable = False
    return view


def _longer(values: Array, size: int) -> Array:
    longer = np.empty(size, values.dtype)
    longer[: len(values)] = values
    return longer


class Lexicon:
    def __init__(self) -> None:
        self.size = 0
        self._slots, self._bounds = np.zeros((2 * _FIRST_SIZE, 2), np.int64), np.zeros(_FIRST_SIZE + 1, np.int64)
        self._store = np.empty(8 * _FIRST_SIZE, np.uint8)

    def number(self, data: Array, starts: Array, stops: Array) -> Array:
        """The number of each `data[start:stop]`; new ones are added."""
        numbers, done = np.empty(len(starts), np.int32), 0
        while True:
            table = self._slots, self._store, self._bounds, self.size
            more, self.size = number_spans(data, starts[done:], stops[done:], numbers[done:], *table)
            if (done := done + more) == len(starts):
                return numbers
            if self.size + 1 < len(self._bounds):
                self._store = _longer(self._store, 2 * len(self._store))
            else:
                old, self._slots = self._slots, np.zeros((2 * len(self._slots), 2), np.int64)
                move_slots(old, self._slots)
                self._bounds = _longer(self._bounds, 2 * self.size + 1)

    def spelled(self) -> tuple[Array, Array]:
        """The entries' bytes end to end, and their bounds."""
        return self._store, self._bounds

    def absorb(self, other: "Lexicon") -> Array:
        """This table's number for each entry of the other."""
        return self.number(as_bytes(other._store), other._bounds[: other.size], other._bounds[1 : other.size + 1])

    def entries(self, numbers: Array) -> list[bytes]:
        starts, stops = self._bounds[numbers], self._bounds[numbers + 1]
        store = self._store.data
        return [bytes(store[i:j]) for i, j in zip(starts.tolist(), stops.tolist(), strict=True)]

    def texts(self, first: int) -> list[str]:
        """The entries from `first` on, which are UTF-8."""
        bounds = self._bounds[first : self.size + 1]
        joined = np.insert(self._store[bounds[0] : bounds[-1]], bounds[1:] - bounds[0], 0xFF)  # never in UTF-8
        return joined.tobytes().decode(errors="surrogateescape").split("\udcff")[:-1]
