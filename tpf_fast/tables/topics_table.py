"""A paper's first table: what each topic is, and how large."""

from typing import Any

import numpy as np

from tpf_fast.stats.overview import Overview
from tpf_fast.tables import formatting, tidy


def topics_table(overview: Overview, labels: Any, n: int, omitted: list[int], style: str) -> str:
    """The largest come first. A label that only repeats the top terms is not shown."""
    own, shown = tidy.topics(overview, labels, n), np.argsort(-overview.sizes, kind="stable").tolist()
    names = [f"{k} {label}" if label != overview._top_terms[k] else str(k) for k, label in enumerate(own["label"])]
    rows = [
        [names[k], f"{own['share'][k]:.1%}", own["peak"][k], own["frequent"][k], own["frex"][k]]
        for k in shown
        if k not in omitted
    ]
    title = "The topics, with their shares of all words, the period of their largest share, and their top terms."
    if omitted:
        numbers, share = ", ".join(map(str, omitted)), overview.sizes[omitted].sum()
        title += f" Those numbered {numbers} are set aside, with {share:.1%} of the words."
    head = ["Topic", "Share", "Peak", "Most frequent", "Frequent and exclusive (FREX)"]
    return formatting.captioned(title, [formatting.table(head, rows, "lllpp", style)], style)
