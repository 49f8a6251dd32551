"""Documents that come after the fit are either assigned to a model's topics, or added to it by an update."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpf_fast.analysis.new_counts import NewCounts
from tpf_fast.analysis.new_documents import NewDocuments
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option, some, tell, warn_user
from tpf_fast.basics.version import RELEASE
from tpf_fast.core.documents.share_prior import SharePrior, even_prior, theta_prior
from tpf_fast.core.documents.theta import Theta
from tpf_fast.core.keywords import Keywords
from tpf_fast.core.options import Options
from tpf_fast.core.posterior import Posterior, Run
from tpf_fast.core.update import run_update
from tpf_fast.data.appending import appended
from tpf_fast.data.counts.shards import Shards
from tpf_fast.data.names import Names
from tpf_fast.data.periods.rules import Periods
from tpf_fast.ingest.corpus import Corpus

_MUCH = 0.05  # of the new words, in documents that the topics do not explain
_NAMED = 8


def _names(old: Names, found: NewCounts, periods: Periods, vocabulary: Array | None) -> Names:
    if found.counts.nnz == 0:
        raise ValueError("none of these documents has any of the model's terms; check that they are of its kind")
    own: dict[str, Any] = {
        "period": periods,
        "freq": None,
        "vocabulary": vocabulary,
        "wording": old.wording,
        "embeddings": None,
    }
    names = Corpus._around(found.counts, **found.columns | own)._names().kept(False)
    return replace(names, unknown_words=found.unknown_words())


def assigned(old: Posterior, new: NewDocuments) -> Posterior:
    """In the periods that the fit had documents in, the terms that count as used stay those of the fit."""
    names, T = _names(old.names, new.found, new.periods, old.names.vocabulary), len(new.periods.labels)
    padding = (new.before, T - new.before - old.shape[3]), (0, 0)
    exposure = np.pad(old.fitted_exposure, padding)
    if (bits := old.names.used_terms) is not None:
        own = Shards(new.counts, names.period, T).used_terms()
        names = replace(names, used_terms=np.where(exposure.any(axis=1, keepdims=True), np.pad(bits, padding), own))
    documents = Theta(new.gammas(new.counts), theta_prior(old.setting.priors.a_theta, new.prior))
    run = Run(recurrence=old.run.recurrence, exposure=exposure, threads=old.run.threads, version=RELEASE)
    return replace(old, documents=documents, terms=old.terms.lengthened(new.before, T), names=names, run=run)


def check_updatable(old: Posterior) -> None:
    old.check_fitted("an update")
    if old.static or old.by_author:
        raise ValueError(
            "only a model from `fit` can be updated; fit the old and the new documents together with init=model, "
            "or use model.assign"
        )


def _check_later(old: Posterior, new: NewDocuments) -> None:
    codes, labels, _ = new.periods
    if (is_early := codes < (last := int(old.names.period.max()) + new.before)).any():
        raise ValueError(
            f"{is_early.sum():,} of {len(codes):,} documents are from before {labels[last]}, the model's last period, "
            f"such as row {is_early.argmax():,} from {labels[codes[is_early.argmax()]]}, and an update never revises "
            f"the past; leave them out, or refit all documents with {option('init')} and this model"
        )


def _on_repeats(old: Names, new: Names) -> None:
    """Warn of an update that seems to have been made already."""
    ours, theirs = np.flatnonzero(old.period == old.period.max()), np.flatnonzero(new.period == old.period.max())
    columns = [(getattr(old, x), getattr(new, x)) for x in ("document_ids", "excerpts")]
    if len(theirs) and (columns := [(x, y) for x, y in columns if x is not None and y is not None]):
        known = set(zip(*(x[ours].tolist() for x, _ in columns), strict=True))
        again = sum(key in known and any(key) for key in zip(*(y[theirs].tolist() for _, y in columns), strict=True))
        if 2 * again > len(theirs):
            warn_user(f"{again:,} of these documents seem to be in the model already, and now count twice")


def _cells(old: Posterior, new: NewDocuments, names: Names) -> SharePrior | None:
    """Give the new documents cells of their own, which start with the shares that the model expects of them."""
    if (prior := new.prior) is None or prior.centres is not None:
        return prior
    cells = even_prior(prior.by, names, old.shape[2], old.setting.priors.a_theta, None)
    return cells and replace(cells, shapes=prior.shapes[prior.cell[np.unique(cells.cell, return_index=True)[1]]])


def _keywords(old: Posterior, K: int) -> Keywords | None:
    if (keywords := old.keywords) is None:
        return None
    priors, padding = old.setting.priors, ((0, 0), (0, K - old.shape[2]))
    usual = {"owns": False, "mu_mean": priors.mu_mean, "mu_sd": priors.mu_sd}
    return replace(keywords, **{x: np.pad(getattr(keywords, x), padding, constant_values=y) for x, y in usual.items()})  # type: ignore[arg-type]


def updated(old: Posterior, new: NewDocuments, options: Options) -> Posterior:
    _check_later(old, new)
    (D, V, K, _), codes, vocabulary = old.shape, new.periods.codes, old.names.vocabulary
    sizes = np.bincount(np.append(old.names.period, codes))
    found, joining = new.found.admitting(codes, sizes, old.names.wording or new.found.wording)
    vocabulary = None if vocabulary is None else np.append(vocabulary, joining)
    names = _names(old.names, found, new.periods, vocabulary)
    if len(joining) and options.progress:
        commonest = np.argsort(-found.counts[:, V:].sum(axis=0), kind="stable")[:_NAMED]
        tell(f"Added {len(joining):,} new terms, such as {some(joining[commonest].tolist())}.")
    found.report(were_weighed=True)
    _on_repeats(old.names, names)

    documents, terms, bits, (share, columns) = run_update(
        old, found.counts, new.periods, _cells(old, new, names), options
    )
    if options.K == K and share >= _MUCH:
        named = (columns if vocabulary is None else vocabulary[columns])[:_NAMED].tolist()
        tell(
            f"The old topics leave much unexplained: {share:.0%} of the new words are in documents full of terms such "
            f"as {some(named)}. Those went into old topics; to give them their own, update with "
            f"{option('new_topics', 1)}."
        )
    stages = np.vstack([[D, V] if old.run.stages is None else old.run.stages, [D + len(codes), V + len(joining)]])
    run = replace(
        old.run, recurrence=None, findings=None, refits=None, stages=stages, threads=options.threads, version=RELEASE
    )
    names, labels = (
        replace(appended(old.names, names), used_terms=bits),
        old.labels and (*old.labels, *[""] * (options.K - K)),
    )
    return Posterior(documents, terms, old.setting, names, run, _keywords(old, options.K), labels)
