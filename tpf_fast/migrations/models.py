"""A model from before format version 6, read from a file or a pickle."""

from dataclasses import replace

import numpy as np

from tpf_fast.engine.paths.term_paths import TermPaths
from tpf_fast.fitted.posterior import Posterior, Run

_ABSENT = -50.0  # version 5 had this for E h of a term or a topic before the update that added it


def _with_topic_counts(run: Run, K: int) -> Run:
    """Version 5's stages had only D and V. The calls say how many of the K topics each update added."""
    if run.stages is None or run.stages.shape[1] > 2 or not run.steps:
        return run
    added = [step["arguments"]["new_topics"] for step in run.steps[1 - len(run.stages) :]]
    return replace(run, stages=np.c_[run.stages, K - sum(added) + np.cumsum([0, *added])])


def _with_first_periods(terms: TermPaths) -> TermPaths:
    paths, pairs = terms._paths, terms._paths.pairs
    absent_periods = np.count_nonzero(paths.loc == _ABSENT, axis=0)
    if pairs is None:
        since = absent_periods
    else:
        since = np.where(pairs.levels == _ABSENT, len(paths.loc), 0)
        since[pairs.term, pairs.topic] = absent_periods[:, 0]
    return replace(terms, since=since.astype(np.int16)) if since.any() else terms


def upgraded_model(posterior: Posterior) -> Posterior:
    run, terms = _with_topic_counts(posterior.run, posterior.shape[2]), posterior.terms
    if run.findings:  # they had one way to cluster
        run = replace(run, findings=replace(run.findings, cluster=np.atleast_2d(run.findings.cluster)))
    if run.stages is not None and isinstance(terms, TermPaths):
        terms = _with_first_periods(terms)
    return replace(posterior, run=run, terms=terms).with_births()
