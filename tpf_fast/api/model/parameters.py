"""What a model holds, and how arguments pick from it."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer
from tpf_fast.corpus.periods.named_times import period_holding, periods_in
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.fitted.phi import Phi, read_only
from tpf_fast.fitted.posterior import Posterior
from tpf_fast.storage.overwriting import Inputs

if TYPE_CHECKING:
    from tpf_fast.findings.trends import Trends
    from tpf_fast.stats.change.gaps import Gaps
    from tpf_fast.stats.change.sides import Sides
    from tpf_fast.stats.clusters import Clustering
    from tpf_fast.stats.overview import Overview


class Parameters:
    _posterior: Posterior
    _inputs: Inputs  # the files that it was made from

    @cached_property
    def _overview(self) -> Overview:
        from tpf_fast.stats.overview import Overview

        return Overview(self._posterior)

    @cached_property
    def _trends(self) -> WeakSet[Trends]:
        return WeakSet()

    @cached_property
    def _last_gaps(self) -> dict[bool, tuple[Sides, Clustering, Gaps]]:
        """`wording` found these, for groups and for a date. The console, the report and `group_terms` share them."""
        return {}

    @property
    def phi(self) -> Mapping[str, Array]:
        """The variational parameters.

        `theta_shp`, `theta_rte` [D, K]; `xi_shp`, `xi_rte` [D]; `tau_shp`, `tau_rte`, `mu_loc`,
        `mu_var`, `delta_loc`, `delta_var` [K, V]; `h_loc`, `h_var` [K, V, T]. docs/formats.md lists
        what a full covariance and the other kinds of model add.
        """
        return Phi(self._posterior)

    @property
    def share_prior(self) -> SharePrior | None:
        """The fitted prior on theta: its columns `by`, each document's `cell` [D] and the `shapes` [cells, K].

        None under the paper's prior.
        """
        if (prior := self._posterior.share_prior) is None:
            return None
        centres = None if prior.centres is None else read_only(prior.centres)
        return SharePrior(prior.by, read_only(prior.cell), read_only(prior.shapes), centres)

    @cached_property
    def theta(self) -> Array:
        """E theta, the documents' topic intensities, [D, K]."""
        return read_only(self._posterior.theta(slice(None)))

    @cached_property
    def beta(self) -> Array:
        """E exp(h), the terms' intensities, [K, V, T]."""
        _, V, K, T = self._posterior.shape
        beta = np.empty((T, V, K))
        for t in range(T):
            beta[t] = self._posterior.beta(t)
        return read_only(beta.T)

    @cached_property
    def vocabulary(self) -> Array:
        """The terms as text, [V]; column numbers if the corpus had none."""
        return read_only(self._overview.vocabulary)

    @property
    def period_labels(self) -> Array:
        """[T]."""
        return read_only(self._posterior.names.period_labels)

    @property
    def dates(self) -> Array | None:
        """Each document's date, as in `Corpus`, [D]. It is NaT for one that joined by an update without a date."""
        return None if (dates := self._posterior.names.dates) is None else read_only(dates.first)

    @property
    def unknown_words(self) -> Array:
        """How many of each document's words the model lacks, [D]. It is 0 for those of the first fit."""
        unknown = self._posterior.names.unknown_words
        return read_only(np.zeros(self._posterior.shape[0], np.int64) if unknown is None else unknown)

    @property
    def source(self) -> Array | None:
        """The input row, from 0, or the file that each passage came from, [D]; None if no text was split."""
        return None if (source := self._posterior.names.source) is None else read_only(source)

    @property
    def metadata(self) -> Mapping[str, Array]:
        """The corpus's other columns by name, each [D]."""
        return MappingProxyType({name: read_only(x) for name, x in (self._posterior.names.metadata or {}).items()})

    @property
    def author_labels(self) -> Array:
        """The distinct authors, [A], in the order of the rows of DPF's `g_` arrays."""
        return read_only(self._posterior.names.coded_authors[1])

    @property
    def device(self) -> str | int:
        """What the fit ran on: "cpu" or a CUDA ordinal."""
        return self._posterior.run.device

    @property
    def version(self) -> str | None:
        """The release of tpf_fast that made the model or, once it is loaded, that wrote its file. None before 0.3.0."""
        return self._posterior.run.version

    @property
    def converged(self) -> bool:
        """Whether the ELBO had settled in the last epoch, by `tol` or by the default rule."""
        return self._posterior.run.converged

    @property
    def history(self) -> dict[str, Array]:
        """The ELBO after each epoch under "elbo", and each epoch's duration under "seconds"."""
        return {"elbo": np.array(self._posterior.run.elbo), "seconds": np.array(self._posterior.run.seconds)}

    def _topic(self, k: int) -> int:
        return check_integer("the topic k", k, 0, self._posterior.shape[2] - 1)

    def _topics(self, given: Any) -> list[int]:
        return sorted({self._topic(k) for k in (given if np.iterable(given) else [given])})

    def _period(self, time: Any) -> int | None:
        return None if time is None else period_holding(self.period_labels, self._posterior.names.axis, time)

    def _periods(self, time: Any) -> slice | None:
        return None if time is None else periods_in(self.period_labels, self._posterior.names.axis, time)

    def _column(self, term: str) -> int:
        found = np.flatnonzero(self.vocabulary == str(term))
        if len(found) == 0:
            near = difflib.get_close_matches(str(term), self.vocabulary.tolist())
            raise ValueError(f"{term!r} is not in the vocabulary{f'; the nearest are {near}' if near else ''}")
        return int(found[0])

    def h_cov(self, k: int) -> Array:
        """The covariances over periods of topic k's log intensities, [V, T, T], built on demand."""
        return self._posterior.paths.covariances(self._topic(k))
