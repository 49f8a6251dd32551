"""What a reader of many records could not account for. Each kind is told once, with its first places."""

from collections import defaultdict

from tpf_fast.basics.notices import warn_user

_SHOWN = 3


class Flaws:
    def __init__(self, file: object = None) -> None:
        self._prefix, self._places = "" if file is None else f"{file}: ", defaultdict[str, list[str]](list)

    def add(self, what: str, place: str) -> None:
        self._places[what].append(place)

    def warn(self) -> None:
        for what, places in self._places.items():
            more = f", and {len(places) - _SHOWN:,} more" * (len(places) > _SHOWN)
            warn_user(f"{self._prefix}{what} ({'; '.join(places[:_SHOWN])}{more})")
        self._places.clear()
