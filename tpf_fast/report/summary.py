"""A model in one line."""

from tpf_fast.corpus.periods.span_names import period_names
from tpf_fast.fitted.posterior import Posterior


def summary(posterior: Posterior) -> str:
    D, V, K, T = posterior.shape
    setting, run, labels = posterior.setting, posterior.run, posterior.names.period_labels
    size = f"{K} topics, {D:,} documents, {V:,} terms"
    if posterior.static:
        parts = [f"static, {size}"]
    else:
        parts = [
            f"{size}, {T:,} periods ({labels[0]} to {labels[-1]})",
            f"{setting.dynamics} dynamics, {setting.covariance} covariance",
        ]
    if not posterior.terms.are_all:
        parts.append("paths only where a topic uses a term")
    if posterior.share_prior:
        parts.append(f"share prior by {' and '.join(posterior.share_prior.by)}")
    if posterior.by_author:
        parts.append(f"DPF with {posterior.names.author_periods.authors:,} authors")
    if run.elbo:
        outcome = "converged" if run.converged else "not converged"
        parts.append(f"ELBO {run.elbo[-1]:,.1f}, {outcome} after {len(run.elbo):,} epochs on device {run.device}")
    if run.stages is not None:
        updates = "1 update" if len(run.stages) == 2 else f"{len(run.stages) - 1:,} updates"
        parts.append(f"{D - run.stages[0, 0]:,} documents were added by {updates}")
    if posterior.is_assigned:
        parts.append("the topics were fitted to other documents")
    if run.version:
        parts.append(f"tpf_fast {run.version}")
    return "; ".join(parts)


def corpus_line(posterior: Posterior) -> str:
    """Say what was read, for the head of a report."""
    (D, V, K, T), names, words = posterior.shape, posterior.names, posterior.lengths.sum()
    line = f"{D:,} documents" + ("" if names.author is None else f" by {len(names.coded_authors[1]):,} authors")
    line += f", with {f'{words / 1e6:,.1f} million' if words >= 1e6 else f'{words:,.0f}'} counted words of {V:,} terms"
    if T > 1:
        periods = period_names(names.period_labels, names.dates)
        line += f", in {T:,} periods from {periods[0]} to {periods[-1]}"
    return f"{line}; {K} topics"
