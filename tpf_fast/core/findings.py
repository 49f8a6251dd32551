"""What `Model.changes` found, as a model keeps it."""

from dataclasses import dataclass

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.pickles import portable


@portable
@dataclass(frozen=True)
class Findings:
    cluster_name: str
    rate: float
    cluster: Array  # [D]
    z: Array  # [K, V]; NaN where not tested
    drift: Array  # [K, T - 1], like the three below
    drift_se: Array
    drift_freedom: Array
    points: Array
    step_terms: Array  # [K, T - 1, 2, n]: the columns that came, and that went; -1 pads
    slope: Array  # [K]: of each topic's share, per period
    slope_q: Array  # [K]
