"""Topics made one, and a short fit from there."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpf_fast.corpus.corpus import Corpus
from tpf_fast.engine.counts import Counts
from tpf_fast.engine.regrouping import TopicGroups
from tpf_fast.fitted.fitting import run_fit
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Posterior

_SETTLED = 1e-3  # of the ELBO: about what the last epoch of a default fit gains
_FORMS = 'such as {"Middle East": [1, 3]} or [[1, 3], [4, 7]]'


class Plan(NamedTuple):
    groups: TopicGroups  # a merged topic has the place of its first part
    names: list[str]  # those that were given, with "" for the others


def named_groups(topics: Any) -> list[tuple[Any, Any]]:
    """From a mapping, or from lists without names."""
    if isinstance(topics, str) or not hasattr(topics, "__iter__"):
        raise TypeError(f"topics must be lists of topics, {_FORMS}")
    named = list(topics.items()) if isinstance(topics, Mapping) else [("", group) for group in topics]
    if not named or any(isinstance(group, str) or not hasattr(group, "__iter__") for _, group in named):
        raise ValueError(f"give a list of topics for each new one, {_FORMS}")
    return named


def plan_of(named: list[tuple[Any, Any]], K: int, number_of: Callable[[Any], int]) -> Plan:
    parts, seen = {k: ([k], "") for k in range(K)}, set[int]()
    for name, group in named:
        if len(numbers := sorted(map(number_of, group))) < 2:
            raise ValueError(f"a merge needs two topics or more, and {name or numbers!r} has {len(numbers)}")
        for k in numbers:
            if k in seen:
                raise ValueError(f"topic {k} is named twice; it can go into only one new topic")
            seen.add(k)
            del parts[k]
        parts[numbers[0]] = numbers, str(name)
    return Plan([parts[k][0] for k in sorted(parts)], [parts[k][1] for k in sorted(parts)])


def _joined(names: list[str], group: list[int]) -> str:
    return " + ".join(names[k] for k in group if k < len(names) and names[k])


def merged(posterior: Posterior, counts: Counts, plan: Plan, options: Options) -> Posterior:
    """A merged topic has the keywords of all its parts."""
    old = posterior.keywords.terms(posterior.names.vocabulary) if posterior.keywords else {}
    lists, keywords = list(old.values()), dict[str, list[str]]()
    for group, name in zip(*plan, strict=True):
        if group[0] < len(lists):
            if (name := name or _joined(list(old), group)) in keywords:
                raise ValueError(f"another topic is called {name!r} already; choose a new name")
            keywords[name] = [word for k in group if k < len(lists) for word in lists[k]]
    labels = tuple(name or _joined(list(posterior.labels or ()), group) for group, name in zip(*plan, strict=True))
    start = replace(posterior.regrouped(plan.groups), labels=labels if any(labels) else None)
    return refitted(posterior, start, counts, replace(options, keywords=keywords, tol=_SETTLED))


def refitted(old: Posterior, start: Posterior, counts: Counts, options: Options) -> Posterior:
    """Go on from a model whose topics were regrouped. The result takes its documents in the same parts as the old."""
    options = replace(options, K=start.shape[2], init=start)
    new = run_fit(options, lambda: Corpus._around(counts, **start.names.columns()))
    if len(old.stages) == 1:
        return new
    stages = np.c_[old.stages[:, :2], np.full(len(old.stages), options.K)]
    names = replace(old.names, used_terms=new.names.used_terms)
    return replace(new, names=names, run=replace(new.run, stages=stages, last_fit=len(stages) - 1))
