"""`Changes` and `Wording` both test every term within every topic, and export those tests alike."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.stats.significance import adjusted
from tpf_fast.storage.overwriting import spare_inputs
from tpf_fast.tables import csv_file, tidy

if TYPE_CHECKING:
    from tpf_fast.api.model.parameters import Parameters


class TermFindings(ABC):
    _model: Parameters
    z: Array  # [K, V]; NaN where not tested

    @abstractmethod
    def _tidy(self, table: str, labels: Any) -> list[tidy.Columns]:
        """Return one of the result's tables."""

    def _term_q(self) -> Array:
        return adjusted(2 * scipy.special.ndtr(-np.abs(self.z)))

    def _tested(self) -> tuple[Array, Array]:
        """Return the topics and the terms that were tested, by topic and then by falling z."""
        k, v = np.nonzero(np.isfinite(self.z))
        order = np.lexsort((-self.z[k, v], k))
        return k[order], v[order]

    def to_csv(self, path: PathLike, table: str = "terms", *, labels: Any = None) -> None:
        """Write the table of `to_frame`."""
        spare_inputs(path, self._model._inputs)
        csv_file.write_csv(path, self._tidy(table, labels))
