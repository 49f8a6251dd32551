"""The dates of a folder's files: from their names, or else from their heads. The majority decides."""

from collections.abc import Callable
from functools import cached_property

from tpf_fast.basics.notices import option, some, tell, warn_user
from tpf_fast.read.finding.heads import dates_in_heads
from tpf_fast.read.finding.name_dates import dates_in_names

_EARLY = "1450"  # a year
_STRAYS = 0.1  # of the characters


def is_most(dates: list[str]) -> bool:
    return 2 * sum(map(bool, dates)) > len(dates)


class FileDates:
    """`bare` are the `names` without their suffixes. `head` and `size` give those of the file at a position."""

    def __init__(
        self, names: list[str], bare: list[str], head: Callable[[int], dict[str, str]], size: Callable[[int], int]
    ) -> None:
        self._names, self._bare, self._head, self._size = names, bare, head, size
        self._field = ""  # where the heads have the dates, if these are taken from there

    @cached_property
    def _named(self) -> list[str]:
        return dates_in_names(self._bare)

    @cached_property
    def dates(self) -> list[str]:
        """Each file's, or ""."""
        if is_most(self._named):
            stated = iter(dates_in_heads(self._head(i) for i, date in enumerate(self._named) if not date)[0])
            return [date or next(stated) for date in self._named]
        found, field = dates_in_heads(map(self._head, range(len(self._names))))
        if found.count("") >= self._named.count(""):
            return self._named
        self._field = field
        return found

    def place(self, i: int) -> str:
        is_stated = self.dates[i] != self._named[i] or self._field
        return f"the {'top' if is_stated else 'name'} of {self._names[i]!r}"

    def has_strays(self) -> bool:
        """Stubs and index pages are a small part. Beside dated names they must also be far shorter than those files."""
        if all(self.dates) or not is_most(self.dates):
            return False
        sizes, undated = list(map(self._size, range(len(self._names)))), self.dates.count("") / len(self._names)
        share = sum(size for size, date in zip(sizes, self.dates, strict=True) if not date) / max(sum(sizes), 1)
        return share <= (_STRAYS if self._field else min(_STRAYS, undated / 4))

    def announce(self, skip_undated: bool) -> None:
        """Say where the dates are from, or refuse files that mostly have none."""
        dated, total = [pair for pair in zip(self.dates, self._names, strict=True) if pair[0]], len(self._names)
        if not dated or not (is_most(self.dates) or skip_undated):
            held = f"dates for only {len(dated):,} of {total:,}" if dated else "no dates"
            raise ValueError(
                f"the names of the files, their folders and their first lines hold {held}, as in 1990-05-31_budget.txt "
                f"or 1990/budget.txt; rename them, or give a table of names and dates with {option('period')}"
            )
        where = f"at their tops, in {self._field}" if self._field else "in their names"
        files = f"{total:,} text files, with the dates {where}" if total > 1 else "one text file"
        tell(f"Reading {files}: {dated[0][1]!r} is from {dated[0][0]}.")
        if self._field:
            return
        if others := [name for name, x, y in zip(self._names, self.dates, self._named, strict=True) if x != y]:
            tell(f"The dates of {some(others)} are from their tops, as their names have none.")
        if early := [name for date, name in dated if len(date) == 4 and date < _EARLY]:
            warn_user(
                f"the numbers in {some(early)} were taken for years before {_EARLY}; if they are serial numbers "
                f"or times, say where the date stands with {option('names')}, or give {option('period')}"
            )
