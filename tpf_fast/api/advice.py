"""What a fit tells its user about the topics that it found."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.engine.settings import default_priors
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Posterior

if TYPE_CHECKING:
    from tpf_fast.stats.overview import Overview

_NEARLY_EMPTY = 0.1  # of an even share of the words


def on_empty_topics(posterior: Posterior, options: Options) -> None:
    """Say so if many topics have hardly any words, going by some thousands of documents."""
    D, _, K, _ = posterior.shape
    words = posterior.words(np.arange(0, D, D // 2**13 + 1)).sum(axis=0)
    if not posterior.run.elbo or (empty := int((words < _NEARLY_EMPTY * words.sum() / K).sum())) < max(5, K / 5):
        return
    said, themes = f"{empty} of the {K} topics are nearly empty", posterior.run.themes
    if themes and abs(K - empty - themes) <= 1 + themes // 10:
        tell(f"{said}: the texts do not support so many, and hold about {themes} themes. Try {option('K', K - empty)}.")
        return
    others, usual = [f"fewer topics, such as {option('K', K - empty)}"], default_priors(K, False).a_theta
    if posterior.setting.priors.a_theta > usual:
        others.append(f"a sparser prior, {option('a_theta', usual)} in the priors")
    if options.init in ("spectral", "random"):
        others.append("the default start")
    others.append("splitting the large ones, with `split`")
    if not posterior.run.embedded:
        others.append(f"for short texts, embeddings: {option('embed', 'auto')} with {option('init', 'embeddings')}")
    tell(f"{said}, though the texts may hold more themes than this fit found. Try {'; or '.join(others)}.")


def on_false_names(overview: Overview) -> None:
    keywords, labels = overview.posterior.keywords, overview.labels()
    names = keywords.names if keywords else ()
    lost = [
        f"{names[k]!r} is now called {labels[k]!r}, as {reason}"
        for k, reason in overview.false_names.items()
        if labels[k] != names[k]
    ]
    if lost:
        warn_user(
            f"a named topic is not the theme of its keywords: {'; '.join(lost)}. Add keywords that are rare "
            "elsewhere, fit more topics, or take that one apart with `split`; model.labels can give it any name"
        )
