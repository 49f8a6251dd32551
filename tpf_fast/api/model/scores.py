"""How well a model fits, and what it makes of new documents."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tpf_fast.api.model.parameters import Parameters
from tpf_fast.basics.arrays import Array
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.stderr import slow_step
from tpf_fast.engine.cpu.log_rates import completion_perplexity
from tpf_fast.engine.settings import MAX_TOPICS
from tpf_fast.fitted.likeness import match_models
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.refits import recurrence, refits_of

if TYPE_CHECKING:
    from tpf_fast.findings.refits import Refits
    from tpf_fast.stats.criteria import Criteria


class Scores(Parameters):
    @slow_step("Computing the criteria")
    def criteria(self, data: Any) -> Criteria:
        """The ELBO and its parts, VAIC and VBIC.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        """
        from tpf_fast.fitted.matching import matching_counts
        from tpf_fast.stats import criteria

        return criteria.criteria(self._posterior, matching_counts(self._posterior, data))

    @slow_step("Scoring")
    def perplexity(self, heldout: Any) -> float:
        """The perplexity of words held out of the model's own documents. Lower is better.

        Parameters
        ----------
        heldout : Corpus, path or matrix, [D, V]
            The words that were left out of each row; most rows may be empty.
        """
        from tpf_fast.fitted.matching import matching_counts

        posterior = self._posterior
        shards = posterior.shards(matching_counts(posterior, heldout, are_whole=False))
        return completion_perplexity(shards, posterior.theta, posterior.beta)

    def transform(
        self, data: Any, period: Any = None, *, vocabulary: Any = None, tokenizer: Any = None, embeddings: Any = None
    ) -> Array:
        """E theta of new documents, [documents, K], with the topics held fixed.

        A unit of theta is another number of words in each topic, so columns cannot be compared. `assign` gives shares.

        Parameters
        ----------
        data : list of texts, Corpus, path or matrix
            Texts are counted as the model's corpus was, each as a whole. Otherwise terms are matched by
            name. A message names the commonest unknown ones. A bare matrix has the model's columns.
        period : label, date or array_like, optional
            One for all documents or one for each; by default the data's own. Dates fall into the model's
            periods. Later periods than the model's use its forecast and its last share prior, and
            earlier ones its first period.
        vocabulary : sequence of str, optional
            Of a matrix.
        tokenizer : callable, optional
            The one that cut the corpus's texts. A saved or pickled model does not hold it.
        embeddings : array_like, optional
            Under `share_prior="neighbours"`, a vector for each document, made as the corpus's were. By default
            the data's own.
        """
        from tpf_fast.fitted.new_documents import NewDocuments

        documents = NewDocuments(
            self._posterior, data, period, vocabulary=vocabulary, tokenizer=tokenizer, embeddings=embeddings
        )
        return documents.theta(documents.counts)

    def score(
        self,
        data: Any,
        period: Any = None,
        *,
        vocabulary: Any = None,
        tokenizer: Any = None,
        embeddings: Any = None,
        seed: int = 0,
    ) -> float:
        """The perplexity of new documents: of a random half of their words, given the other half. Lower is better.

        Parameters
        ----------
        data, period, vocabulary, tokenizer, embeddings
            As in `transform`.
        seed : int
            Draws the halves.
        """
        from tpf_fast.fitted.new_documents import NewDocuments

        documents = NewDocuments(
            self._posterior, data, period, vocabulary=vocabulary, tokenizer=tokenizer, embeddings=embeddings
        )
        return documents.perplexity(check_integer("seed", seed, 0))

    @slow_step("Computing the coherence")
    def coherence(self, data: Any, n: int = 10, *, by_period: bool = False) -> Array:
        """How often a topic's most frequent terms share a document: their mean NPMI, from -1 to 1.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        n : int
            The number of terms.
        by_period : bool
            Score each period's terms in its own documents, [K, T], rather than the pooled terms in all, [K].
        """
        from tpf_fast.fitted.matching import matching_counts
        from tpf_fast.stats import coherence, term_ranks

        n, overview = check_integer("n", n, 2, 100), self._overview
        if overview.V < 2:
            raise ValueError("coherence needs at least two terms")
        top = (
            overview.top_by_period(n, "frequency", used=False)
            if by_period
            else term_ranks.top_columns(overview.pooled_beta, n, "frequency")
        )
        return coherence.npmi(self._posterior.shards(matching_counts(self._posterior, data, are_whole=False)), top)

    def exclusivity(self, period: Any = None, n: int = 10) -> Array:
        """How far each topic's most frequent terms are its own, from 1/K to 1, [K].

        Parameters
        ----------
        period : label, optional
            By default all periods.
        n : int
            The number of terms.
        """
        from tpf_fast.stats import coherence

        return coherence.exclusivity(self._overview.beta(self._period(period)), check_integer("n", n, 1))

    def match(self, other: Any) -> tuple[Array, Array]:
        """Find our topics in another model, one to one. Terms go by name. If it has fewer, some topics share a match.

        Returns
        -------
        order, likeness : ndarray, [K]
            The other model's topic for each of ours, and their Bhattacharyya coefficient. Above 0.85 they are the same.
        """
        if not isinstance(other, Parameters):
            raise TypeError(f"match takes another Model, not {type(other).__name__!r}; open a file with tpf_fast.load")
        return match_models(self._posterior, other._posterior)

    def refits(
        self,
        data: Any,
        runs: int = 4,
        K: int | Sequence[int] | None = None,
        *,
        seed: int = 0,
        device: str | int = "auto",
        threads: int | None = None,
        max_memory: str | float | None = None,
        progress: bool = True,
    ) -> Refits:
        """Fit the same model again with other seeds, so that bands and tests can include the spread between fits.

        Each fit has this model's settings and keywords. After a merge it has as many topics as before, and the merged
        topic may match several of them. A model that was updated, or that started from other documents, is refused.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        runs : int
            The number of fits, at least 2.
        K : int or sequence of int, optional
            Another number of topics for all the fits, or one for each fit in place of `runs`. With more topics than
            the model's, one of its topics may match several.
        seed : int
            The first seed to try. The model's own is passed over.
        device, threads, max_memory, progress
            As in `fit`.

        Returns
        -------
        Refits
            With `likeness` [runs, K]. Give it as `refits=` to `trends`, `effects`, `prevalence_by` or `report`.
        """
        from tpf_fast.findings.refits import Refits
        from tpf_fast.fitted.matching import matching_corpus

        posterior, runs = self._posterior, check_integer("runs", runs, 2, 1000)
        given: list[Any] = list(K) if isinstance(K, Iterable) else [K] * runs
        if not given:
            raise ValueError("K is empty; give at least one number of topics")
        sizes = [None if x is None else check_integer("K", x, 1, MAX_TOPICS) for x in given]
        options = Options.like(
            posterior, seed=seed, device=device, threads=threads, max_memory=max_memory, progress=progress
        )
        return Refits(posterior, *refits_of(posterior, lambda: matching_corpus(posterior, data), sizes, options))

    def stability(
        self,
        data: Any,
        runs: int = 5,
        *,
        seed: int = 0,
        device: str | int = "auto",
        threads: int | None = None,
        max_memory: str | float | None = None,
        progress: bool = True,
    ) -> Array:
        """The share of fresh fits to resampled documents in which each topic recurs, [K].

        Each fit draws 80% of every period's documents, and has the model's K and setting with
        the default solver and stop, and the default start unless the model's was from embeddings.
        A topic recurs if its match there has a Bhattacharyya coefficient above 0.85. The model keeps
        the result: it is saved, and shown in the report.

        Parameters
        ----------
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to. They are held in memory.
        runs : int
            The number of fits, each of which takes as long as a default fit.
        seed : int
        device, threads, max_memory, progress
            As in `fit`.
        """
        from tpf_fast.fitted.matching import matching_corpus

        runs, posterior = check_integer("runs", runs, 1, 1000), self._posterior
        posterior.check_fitted("stability")
        options = Options.like(
            posterior, seed=seed, device=device, threads=threads, max_memory=max_memory, progress=progress
        )
        posterior.run.recurrence = found = recurrence(
            posterior, matching_corpus(posterior, data, are_whole=False), runs, options
        )
        return np.asarray(found.mean(axis=0))
