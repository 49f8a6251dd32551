"""Whether errors allow for what documents share: a placebo on the Supreme Court, and breaks under shocks."""

import argparse
import logging
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

import tpf_fast
from bench.common import means_over, report

_MONTHS, _A_MONTH, _TOPICS, _TERMS = 60, 120, 6, 400
_PLACEBOS = "2016-02-10", "2016-06-15", "2017-01-20", "2017-07-01", "2018-03-05", "2018-09-15"


def findings(corpus: tpf_fast.Corpus, model: tpf_fast.Model, cluster: str | None) -> dict[str, float]:
    changes = model.changes(corpus, cluster)
    tested = np.isfinite(changes.drift.lower)
    return {
        "trends": float(np.sum(model.trends(cluster).q <= 0.05)),
        "confirmed": len(changes.rose + changes.fell),
        "terms": float(np.sum(changes.q <= 0.05)),
        "change points": float(changes.points.sum()),
        "drift bands above zero, %": 100 * np.sum(changes.drift.lower > 0) / max(tested.sum(), 1),
    }


def placebo(path: Path, seed: int) -> dict[str, str]:
    """Whole cases are moved to random days; or to random years, where only the kept column shows the occasion."""
    real, figures = tpf_fast.read_corpus(path), {}
    _, first, case = np.unique(real.metadata["case"].astype(str), return_index=True, return_inverse=True)
    days = np.random.default_rng(seed).permutation(np.asarray(real.dates)[first])[case]
    columns = {"vocabulary": real.vocabulary, "author": real.author, "metadata": real.metadata}
    corpora = {
        "real dates": real,
        "random days": tpf_fast.Corpus(real.counts, days, freq="year", **columns),
        "random years": tpf_fast.Corpus(real.counts, days.astype("datetime64[Y]").astype(int), **columns),
    }
    for name, corpus in corpora.items():
        model = tpf_fast.fit(corpus, 40, seed=seed, device="cpu", progress=False)
        for cluster in (None, "author"):
            figures[f"{name}, cluster={cluster}"] = means_over([findings(corpus, model, cluster)])
    return figures


def shocked(seed: int, size: float, persistence: float, factor: float = 1) -> tuple[tpf_fast.Model, int]:
    """Fit five years in which each topic's appeal has monthly shocks. One's is multiplied by `factor` in July 2017."""
    rng = np.random.default_rng(seed)
    topics, shock, blocks = rng.dirichlet(np.full(_TERMS, 0.05), _TOPICS), rng.normal(0, size, _TOPICS), []
    for month in range(_MONTHS):
        shock = persistence * shock + rng.normal(0, size * np.sqrt(1 - persistence**2), _TOPICS)
        appeal = 0.2 * np.exp(shock) * np.append(factor if month >= 30 else 1, np.ones(_TOPICS - 1))
        blocks.append(rng.poisson(40 * rng.dirichlet(appeal, _A_MONTH) @ topics))
    months = np.datetime64("2015-01") + np.arange(_MONTHS).repeat(_A_MONTH)
    days = months.astype("datetime64[D]") + rng.integers(28, size=len(months))
    model = tpf_fast.fit(tpf_fast.Corpus(csr_array(np.vstack(blocks)), days, freq="year"), _TOPICS, progress=False)
    return model, int(
        np.argmax(np.sqrt(model.beta[:, :, 2] / model.beta[:, :, 2].sum(axis=1)[:, None]) @ np.sqrt(topics[0]))
    )


def breaks(seed: int, size: float, persistence: float) -> dict[str, float]:
    model, figures = shocked(seed, size, persistence)[0], {}
    for name, shocks in (("placebo dates that pass, %", True), ("with shocks=False", False)):
        found = [model.effects(f"I(date >= '{day}') + date", shocks=shocks).p[:, 1] for day in _PLACEBOS]
        figures[name] = 100 * float(np.mean(np.array(found) < 0.05))
    model, k = shocked(seed, size, persistence, 2.5)  # which doubles its share
    return figures | {"doublings found, %": 100 * float(model.effects("I(date >= '2017-07') + date").p[k, 1] < 0.05)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("court", type=Path, nargs="?", help="supreme_court.h5, from bench.corpora")
    parser.add_argument("--seeds", type=int, default=40, help="of the shocks")
    given = parser.parse_args()
    logging.getLogger("tpf_fast").setLevel(logging.ERROR)
    figures = {
        f"shocks of sd {size}, persistence {persistence}": means_over(
            breaks(seed, size, persistence) for seed in range(given.seeds)
        )
        for size, persistence in ((0, 0), (0.2, 0), (0.2, 0.8), (0.4, 0.8))
    }
    demo = tpf_fast.demo_corpus()
    model = tpf_fast.fit(demo, 25, device="cpu", progress=False)
    figures |= {f"the demo, cluster={x}": means_over([findings(demo, model, x)]) for x in (None, "author", "speech")}
    report("occasions", figures | (placebo(given.court, 0) if given.court else {}))


if __name__ == "__main__":
    main()
