"""Figures for a paper, drawn with Matplotlib (the `plot` extra).

Each function draws on `ax`, or on a new figure of a fitting size, and returns the axes. `labels` names
the topics: one for each, or a mapping from some topics' numbers; the others keep the model's `labels`.
Where a topic has almost no words in a period, the cell is marked as thin, and where its terms have left
its theme, as off theme.
"""

from tpf_fast.plot.fit import elbo
from tpf_fast.plot.inference import drift, effects, trends, wording
from tpf_fast.plot.shares import difference, prevalence, prevalence_by
from tpf_fast.plot.term_figures import dtc_between_topics, dtc_over_time, term_paths

__all__ = [
    "difference",
    "drift",
    "dtc_between_topics",
    "dtc_over_time",
    "effects",
    "elbo",
    "prevalence",
    "prevalence_by",
    "term_paths",
    "trends",
    "wording",
]
