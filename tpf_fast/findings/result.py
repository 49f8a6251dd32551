"""What all result classes share."""

from functools import cached_property
from typing import Any


class Result:
    def __getstate__(self) -> dict[str, Any]:
        """Leave out what can be computed again."""
        kind = type(self)
        return {name: x for name, x in vars(self).items() if not isinstance(getattr(kind, name, None), cached_property)}
