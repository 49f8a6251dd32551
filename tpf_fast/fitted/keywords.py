"""These functions turn the `keywords` argument into columns of the vocabulary and a prior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import scipy

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.file_names import expanded, is_path
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.names import Names
from tpf_fast.engine.settings import Priors
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.start.keywords import keyword_prior
from tpf_fast.fitted.alignment import term_columns
from tpf_fast.fitted.posterior import Keywords, Posterior

Lists: TypeAlias = dict[str, list[str]]

_RARE = 5  # uses
_LOST = 0.2  # a named topic with less of its keywords' uses is about something else


def as_lists(keywords: Any, K: int) -> Lists:
    from tpf_fast.read.keyword_file import flattened, read_keywords, split_keywords

    keywords = read_keywords(expanded(keywords)) if is_path(keywords) else keywords
    if not isinstance(keywords, Mapping):
        raise TypeError('keywords must map names to lists, as in {"health": ["nhs", "hospital"]}, or be a file')
    lists: Lists = {}
    for name, words in keywords.items():
        words = split_keywords(words) if isinstance(words, str) else list(flattened(words))
        if odd := [word for word in words if not isinstance(word, str)]:
            raise TypeError(f"the keywords of {name!r} must be strings, not {odd[0]!r}")
        if not words:
            raise ValueError(f"the topic {name!r} has no keywords; give it some, or leave it out")
        if not str(name).strip() or "\0" in str(name) or str(name) in lists:
            raise ValueError(f"each list of keywords needs a name of its own, and {name!r} is none")
        lists[str(name)] = list(dict.fromkeys(map(str, words)))
    if len(lists) > K:
        raise ValueError(
            f"there are {len(lists)} lists of keywords, but only {K} topics; raise K to {len(lists)} or more"
        )
    return lists


def _listed(found: Lists) -> str:
    return "; ".join(f"{', '.join(map(repr, words))} ({name})" for name, words in found.items() if words)


def _owners(lists: Lists, names: Names, uses: Array, K: int, inherited: bool) -> Array:
    """Mark each topic's keywords, [V, K]. Keywords that come from an earlier model may all be missing."""
    from tpf_fast.read.text.patterns import Matcher

    vocabulary = np.arange(len(uses)).astype(str) if names.vocabulary is None else names.vocabulary
    matcher, owns = Matcher(vocabulary, names.wording), np.zeros((len(uses), K), bool)
    missing, rare = (dict[str, list[str]]({name: [] for name in lists}) for _ in range(2))
    for k, (name, words) in enumerate(lists.items()):
        for word in words:
            owns[columns := matcher.columns(word), k] = True
            if (total := uses[columns].sum()) < _RARE:
                (rare if total else missing)[name].append(word)
    owns[uses == 0] = False
    why = f"Stop words and very rare or common terms are not counted, and phrases need {option('ngram_range')}"
    if inherited:
        return owns
    if lost := {name: lists[name] for k, name in enumerate(lists) if not owns[:, k].any()}:
        raise ValueError(f"a topic has none of its keywords in the corpus: {_listed(lost)}; choose others. {why}")
    notes = [f"keywords that are not in the corpus: {_listed(missing)}. {why}"] * any(missing.values())
    notes += [f"keywords with fewer than {_RARE} uses: {_listed(rare)}"] * any(rare.values())
    if notes:
        warn_user("; and ".join(notes))
    return owns


def resolve(lists: Lists, names: Names, shards: Shards, K: int, priors: Priors, inherited: bool) -> Keywords:
    owns = _owners(lists, names, shards.uses, K, inherited)
    columns = np.flatnonzero(owns.any(axis=1))
    mu_mean, mu_sd = keyword_prior(shards, columns, owns[columns], priors)
    return Keywords(len(lists), columns, owns[columns], mu_mean, mu_sd, tuple(lists))


def lost_keywords(posterior: Posterior) -> dict[tuple[int, str], Array]:
    """Find the named topics that left their keywords to others, with every topic's share [K] of those uses."""
    if not (keywords := posterior.keywords) or not (posterior.run.elbo or posterior.is_assigned):
        return {}
    exposure, lost = posterior.fitted_exposure, dict[tuple[int, str], Array]()
    words = np.einsum("tvk,tk->vk", posterior.paths.of_terms(keywords.columns, np.arange(len(exposure))), exposure)
    for k, name in enumerate(keywords.names):
        if (own := keywords.owns[:, k]).any():
            shares = np.mean(words[own] / words[own].sum(axis=1, keepdims=True), axis=0)
            lost |= {(k, name): shares} if shares[k] * keywords.owns[own].sum(axis=1).mean() < _LOST else {}
    return lost


def named_first(earlier: Posterior, keywords: Keywords, corpus: Names, uses: Array) -> Posterior:
    """Bring to the front, for each name, the topic that has most of its keywords' uses.

    A topic that has the name already keeps it, unless it has lost the keywords. The others keep their labels.
    """
    K, names, old = earlier.shape[2], list(keywords.names), list(earlier.keywords.names if earlier.keywords else ())
    if len(names) > K:
        raise ValueError(f"the model in `init` has only {K} topics for {len(names)} lists of keywords; leave it out")
    columns = term_columns(earlier.names.vocabulary, earlier.shape[1], corpus.vocabulary, len(uses))[keywords.columns]
    held = np.sum([earlier.beta(t)[columns] * exposure for t, exposure in enumerate(earlier.exposure)], axis=0)
    held *= (columns >= 0)[:, None] / held.sum(axis=1, keepdims=True)
    weights = keywords.owns[:, : len(names)] * np.sqrt(uses[keywords.columns, None])
    scores = np.einsum("ij,ik->jk", weights / weights.sum(axis=0), held)
    for j, name in enumerate(names):
        if name in old and scores[j, old.index(name)] >= _LOST * scores[j].max():
            scores[j, old.index(name)] += K
    taken = scipy.optimize.linear_sum_assignment(scores, maximize=True)[1].tolist()
    order = [*taken, *(k for k in range(K) if k not in taken)]
    labels = tuple(earlier.labels[k] if earlier.labels and j >= len(names) else "" for j, k in enumerate(order))
    if order != list(range(K)):
        moves = ", ".join(f"{name!r} from its topic {k}" for name, k in zip(names, taken, strict=True))
        tell(f"The named topics come first, and go on from the most similar ones of the model: {moves}.")
        earlier = earlier.regrouped([[k] for k in order])
    return replace(earlier, labels=labels if any(labels) else None)
