"""Documents that come after the fit are either assigned to a model's topics, or added to it by an update."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.notices import option, some, tell, warn_user
from tpf_fast.basics.stderr import Meter
from tpf_fast.basics.version import RELEASE
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.fingerprints import fingerprints
from tpf_fast.corpus.names import Names
from tpf_fast.corpus.periods.axis import Axis
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.engine.assigning import sharing_seconds
from tpf_fast.engine.backend import Backend
from tpf_fast.engine.gammas import Gammas
from tpf_fast.engine.needed_checks import checks_for_documents, checks_for_fit, checks_for_new_topics
from tpf_fast.engine.shards import Shards
from tpf_fast.engine.share_prior import of_cells, theta_prior
from tpf_fast.engine.theta import Theta
from tpf_fast.engine.update import STEPS, Arrivals, Update, run_update
from tpf_fast.fitted import memory
from tpf_fast.fitted.appending import appended
from tpf_fast.fitted.fallback import on_device
from tpf_fast.fitted.known_documents import fitted_rows, own_fingerprints, repeats
from tpf_fast.fitted.linking import link_of
from tpf_fast.fitted.new_counts import NewCounts
from tpf_fast.fitted.new_documents import NewDocuments
from tpf_fast.fitted.new_terms import joining_terms
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.posterior import Keywords, Posterior, Run

_MUCH = 0.05  # of the new words, in documents that the topics do not explain
_STALE = 1.25  # times the perplexity
_NAMED = 8
_FAR_DAYS, _FAR_PERIODS = 300, 10  # a mistyped year moves a date further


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


def _check_room(old: Posterior, periods: Periods) -> None:
    """Raise MemoryError, as a fit does, if paths over so many periods cannot fit."""
    (_, V, K, T), labels = old.shape, periods.labels
    if len(labels) > T:
        footprint = memory.Footprint((0, V, K, len(labels)), old.setting.full, used=old.terms.used_paths)
        memory.check_paths(
            footprint, f"these documents make periods from {labels[0]} to {labels[-1]}, so check the dates"
        )


def assigned(old: Posterior, new: NewDocuments, device: str | int) -> Posterior:
    """In the periods that the fit had documents in, the terms that count as used stay those of the fit.

    A document of the fit itself gets the words that the fit gave it.
    """
    _check_room(old, new.periods)
    names, T = _names(old.names, new.found, new.periods, old.names.vocabulary), len(new.periods.labels)
    padding = (new.before, T - new.before - old.shape[3]), (0, 0)
    exposure = np.pad(old.fitted_exposure, padding)
    if (bits := old.names.used_terms) is not None:
        own = Shards(new.counts, names.period, T).used_terms()
        names = replace(names, used_terms=np.where(exposure.any(axis=1, keepdims=True), np.pad(bits, padding), own))
    seconds = sharing_seconds(new.counts, old.shape[2])
    words = on_device(device, old.run.threads, seconds, checks_for_documents(old.shape[2]), new.linked_words)
    terms = old.terms.present().lengthened(new.before, T)
    if not (old.births.any() or old.is_assigned):
        rows = fitted_rows(old, new.counts, names.period - new.before)
        words[rows >= 0] = old.words(rows[rows >= 0])
    prior = theta_prior(old.setting.priors.a_theta, new.prior)
    theta = Gammas.with_shapes(words + prior.shapes_of(slice(None)), terms.totals(), names.period, old.setting.priors)
    link = link_of(old)
    link = replace(link, last=link.last + new.before, since=link.since + new.before)
    run = Run(recurrence=old.run.recurrence, exposure=exposure, link=link, threads=old.run.threads, version=RELEASE)
    names = replace(names, fingerprints=fingerprints(new.counts, old.shape[1]))
    return replace(old, documents=Theta(theta, prior), terms=terms, names=names, run=run)


def check_updatable(old: Posterior) -> None:
    old.check_fitted("an update")
    if old.static or old.by_author:
        raise ValueError(
            "only a model from `fit` can be updated; fit the old and the new documents together with init=model, "
            "or use model.assign"
        )


def _unknown_rows(old: Posterior, new: NewDocuments) -> Array:
    """Return the documents that the model lacks, and say how many it has."""
    if new.counts.nnz == 0:
        return np.arange(new.counts.shape[0])
    names = _names(old.names, new.found, new.periods, old.names.vocabulary)
    is_repeat = repeats(old, new.counts, names, new.before, are_texts=new.found.text_of is not None)
    if is_repeat.any():
        outcome = (
            ", so it stays as it is" if is_repeat.all() else f"; the first is row {new.row_of(is_repeat.argmax()):,}"
        )
        warn_user(f"left out {is_repeat.sum():,} of {len(is_repeat):,} documents, which the model has already{outcome}")
    return np.flatnonzero(~is_repeat)


def _check_later(old: Posterior, new: NewDocuments, rows: Array) -> None:
    codes, labels = new.periods.codes[rows], new.periods.labels
    if (is_early := codes < (last := int(old.names.period.max()) + new.before)).any():
        row, label = new.row_of(rows[is_early.argmax()]), labels[codes[is_early.argmax()]]
        raise ValueError(
            f"{is_early.sum():,} of {len(codes):,} documents are from before {labels[last]}, the model's last period, "
            f"such as row {row:,} from {label}, and an update never revises the past; leave them out, or refit all "
            f"documents with {option('init')} and this model"
        )


def _check_near(old: Posterior, new: NewDocuments, rows: Array) -> None:
    """Refuse a few documents beyond a gap that is unusual for the model, and any beyond one as long as the model."""
    (codes, labels, dates), used = new.periods.of_rows(rows), np.unique(old.names.period) + new.before
    periods = np.unique(np.append(used[-1], codes))
    axis = Axis.of(labels, dates or old.names.dates)
    days = np.diff(axis.spans().first[periods]).astype(np.int64) if axis else np.full(len(periods) - 1, np.inf)
    are_few = 2 * (len(codes) - np.searchsorted(np.sort(codes), periods[1:])) < len(codes)
    longest = np.where(are_few, 2 * np.diff(used).max(initial=1), max(used[-1] - used[0] + 1, _FAR_PERIODS))
    if (is_far := (np.diff(periods) > longest) & (days > _FAR_DAYS)).any():
        before, after = periods[is_far.argmax() :][:2]
        row = int(np.argmax(codes == after))
        raise ValueError(
            f"row {new.row_of(rows[row]):,} is from {dates.first[row] if dates else labels[after]}, and the documents "
            f"before it end in {labels[before]}. After this update the model would refuse all that lies between; mend "
            f"the date or, if it is right, give {option('allow_gap', True)}"
        )


def _keywords(old: Posterior, K: int) -> Keywords | None:
    if (keywords := old.keywords) is None:
        return None
    priors, padding = old.setting.priors, ((0, 0), (0, K - old.shape[2]))
    usual = {"owns": False, "mu_mean": priors.mu_mean, "mu_sd": priors.mu_sd}
    return replace(keywords, **{x: np.pad(getattr(keywords, x), padding, constant_values=y) for x, y in usual.items()})  # type: ignore[arg-type]


def _on_staleness(posterior: Posterior, update: Update, has_new_topics: bool) -> None:
    (share, columns), vocabulary = update.unexplained, posterior.names.vocabulary
    refit = f"fit all the documents again, with {option('init')} and this model to keep the topics' numbers"
    if share >= _MUCH and not has_new_topics:
        named = (columns if vocabulary is None else vocabulary[columns])[:_NAMED].tolist()
        tell(
            f"The topics leave much unexplained: {share:.0%} of the new words are in documents full of terms such as "
            f"{some(named)}. Those went into old topics. To give them their own, update the earlier model with "
            f"{option('new_topics', 1)}, or {refit}."
        )
    if update.staleness > _STALE:
        tell(
            "The topics have gone stale: the shares still go by the fit's last vocabulary, under which these words' "
            f"perplexity is {update.staleness:.1f} times that of the fit's last periods. To mend that, {refit}."
        )


def _unused(old: Posterior, found: NewCounts) -> Array:
    """Mark the terms that no old document had."""
    V, bits = old.shape[1], old.names.used_terms
    is_unused = np.arange(found.counts.shape[1]) >= V
    if bits is not None:
        is_unused[:V] = np.unpackbits(np.bitwise_or.reduce(bits), count=V) == 0
    return is_unused


def _used_terms(old: Posterior, found: NewCounts, periods: Periods) -> Array | None:
    old_bits = old.names.used_terms
    if old_bits is None:
        return None
    bits = Shards(found.counts, periods.codes, len(periods.labels)).used_terms()
    bits[: len(old_bits), : old_bits.shape[1]] |= old_bits
    return bits


def _run(old: Posterior, new: Arrivals, options: Options) -> Update:
    K = old.shape[2]
    recipe = replace(options.recipe, start=None)
    factors = cast(Theta, old.documents), old.paths

    def work(backend: Backend) -> Update:
        with Meter(options.progress, "Updating", "steps", STEPS) as meter:
            return run_update(backend, factors, old.exposure, link_of(old), new, recipe, meter.advance)

    checks = checks_for_fit(recipe) + checks_for_new_topics(K, options.K - K)
    return on_device(options.device, options.threads, sharing_seconds(new.counts, options.K), checks, work)


def updated(old: Posterior, new: NewDocuments, options: Options, allow_gap: bool) -> Posterior | None:
    """Return None if the model has all these documents already."""
    if len(rows := _unknown_rows(old, new)) == 0:
        return None
    _check_later(old, new, rows)
    if not allow_gap:
        _check_near(old, new, rows)
    (D, V, K, T), (codes, labels, dates) = old.shape, new.periods.of_rows(rows)
    periods = Periods(codes - new.before, labels[new.before : max(codes.max() + 1, new.before + T)], dates)
    _check_room(old, periods)

    found = new.found.of_rows(rows)
    joining, waiting = joining_terms(old.names, found, periods.codes)
    new_terms, found = found.terms[joining], found.admitting(joining)
    vocabulary = None if old.names.vocabulary is None else np.append(old.names.vocabulary, new_terms)
    names = _names(old.names, found, periods, vocabulary)
    if len(new_terms) and options.progress:
        commonest = np.argsort(-found.counts[:, V:].sum(axis=0), kind="stable")[:_NAMED]
        tell(f"Added {len(new_terms):,} new terms, such as {some(new_terms[commonest].tolist())}.")
    found.report(were_weighed=True)

    cells = new.prior and replace(new.prior, cell=new.prior.cell[rows])
    cells = of_cells(cells, cells.cell) if cells and cells.centres is None else cells
    update = _run(old, Arrivals(found.counts, periods.codes, len(periods.labels), _unused(old, found), cells), options)
    names = replace(names, fingerprints=own_fingerprints(old, found.counts))
    names = replace(appended(old.names, names), used_terms=_used_terms(old, found, periods), waiting_terms=waiting)
    stages = np.vstack([old.stages, [D + len(rows), V + len(new_terms), options.K]])
    run = replace(old.run, recurrence=None, findings=None, refits=None, stages=stages, link=update.link)
    run = replace(run, threads=options.threads, version=RELEASE)
    topics = old.labels and (*old.labels, *[""] * (options.K - K))
    posterior = Posterior(update.documents, update.terms, old.setting, names, run, _keywords(old, options.K), topics)
    _on_staleness(posterior, update, options.K > K)
    return posterior
