"""The fitted model: a thin face over the other packages, with a module for each group of methods."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from tpf_fast.api.advice import on_false_names
from tpf_fast.api.model.comparisons import Comparisons
from tpf_fast.api.model.inference import Inference
from tpf_fast.api.model.publishing import Publishing
from tpf_fast.api.model.scores import Scores
from tpf_fast.api.model.term_summaries import TermSummaries
from tpf_fast.api.model.topics import Topics
from tpf_fast.basics import notebook, pickles
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.checks import check_integer
from tpf_fast.basics.file_names import are_files, expanded, is_path
from tpf_fast.basics.notices import option, tell
from tpf_fast.basics.stderr import slow_step
from tpf_fast.basics.version import RELEASE
from tpf_fast.corpus.disclosure import tell_stored
from tpf_fast.corpus.opening import as_corpus
from tpf_fast.corpus.wording import placeholder
from tpf_fast.engine.settings import MAX_TOPICS, Priors, Setting
from tpf_fast.fitted.merging import Plan, merged, named_groups, plan_of
from tpf_fast.fitted.model_file import model_from_bytes, model_to_bytes, read_model, write_model
from tpf_fast.fitted.options import Options, as_step, check_device, parse_bytes
from tpf_fast.fitted.phi import from_phi, likely_priors
from tpf_fast.fitted.posterior import Posterior, Run
from tpf_fast.fitted.splitting import split
from tpf_fast.migrations.pickles import upgraded_state
from tpf_fast.storage.atomic import Stamp
from tpf_fast.storage.overwriting import Inputs, inputs_among, spare_inputs


def _as_noted(**given: Any) -> dict[str, Any]:
    """Keep the arguments that were given. Those that are data, or name files, become placeholders."""
    plain = str | numbers.Number

    def is_plain(value: Any) -> bool:
        is_short_list = isinstance(value, list | tuple) and len(value) <= 5 and all(isinstance(x, str) for x in value)
        return (isinstance(value, plain) or is_short_list) and not inputs_among(value)

    given.pop("threads", None)
    return {name: x if is_plain(x) else placeholder(name) for name, x in given.items() if x is not None}


class Model(Topics, TermSummaries, Comparisons, Inference, Scores, Publishing):
    """A fitted topic model, from `fit`, `fit_pf`, `fit_dpf`, `load` or `Model.from_phi`.

    D counts documents, V terms, K topics and T periods. Rows are in the corpus's order, topics are
    numbered from 0, and an argument that picks a period takes its label. Arrays that a model holds
    are read-only.
    """

    _read_as: Stamp | None = None  # the file that it, or the model that it came from, was loaded from

    def __init__(self, posterior: Posterior, inputs: Inputs = ()) -> None:
        self._posterior, self._inputs = posterior, inputs

    @classmethod
    def from_phi(
        cls,
        phi: Mapping[str, Any],
        corpus: Any,
        *,
        dynamics: str = "random_walk",
        covariance: str = "diagonal",
        priors: Priors | None = None,
        share_prior: Any = None,
    ) -> Self:
        """A model from variational parameters that were fitted elsewhere.

        Parameters
        ----------
        phi : mapping
            Arrays named and shaped as in `Model.phi`; they are copied. `h_cov` [K, V, T, T] may stand
            in for `h_var`. Under "stationary", delta's parameters are those before truncation.
        corpus : Corpus or path
            Gives the periods and names.
        dynamics, covariance, priors
            As in `fit`. Without `priors`, a_theta is a default fit's if `xi_shp` shows that, and else the paper's.
        share_prior : optional
            That of the model which `phi` came from: `model.share_prior`.
        """
        priors = likely_priors(phi) if priors is None else priors
        setting, corpus = Setting(dynamics, covariance, priors), as_corpus(corpus, static="beta_shp" in phi)
        copies = {name: np.array(values) for name, values in phi.items()}
        posterior = from_phi(
            copies, corpus._names(), corpus.counts.shape[1], setting, share_prior, Run(version=RELEASE)
        )
        return cls(posterior, corpus._inputs)

    def assign(self, data: Any, period: Any = None, *, device: str | int = "auto", **reading: Any) -> Self:
        """A model of other documents under this model's topics, which stay as they are.

        Its words, shares, trends, effects and top documents are those of the new documents, on the scale of the fitted
        ones. Its periods are this model's, and as many more as the new dates need.

        Parameters
        ----------
        data : list of texts, paths, DataFrame, Corpus or matrix
            Texts are read, split and counted as the model's corpus was. Counts are matched by their terms' names.
        period
            As in `transform`.
        device
            As in `fit`.
        **reading
            `vocabulary`, `tokenizer` and `embeddings` as in `transform`; and for files that differ from the corpus's,
            options of `read_corpus` such as `text`, `date` or `metadata`.
        """
        from tpf_fast.fitted.following import assigned
        from tpf_fast.fitted.new_documents import NewDocuments

        check_device(device)
        new = NewDocuments(self._posterior, data, period, purpose="assign", **reading)
        posterior = assigned(self._posterior, new, device)
        self._note(posterior, "assign", data, **_as_noted(period=period, **reading))
        return type(self)(posterior, self._inputs_with(data, *reading.values()))

    def update(
        self,
        data: Any,
        period: Any = None,
        new_topics: int = 0,
        *,
        allow_gap: bool = False,
        seed: int = 0,
        device: str | int = "auto",
        threads: int | None = None,
        progress: bool = True,
        **reading: Any,
    ) -> Self:
        """A model of the old documents and of new ones, in whose periods the topics' vocabulary drifts on.

        The new documents get the shares that `assign` gives them, and the topics' terms follow their words. The old
        documents are not needed. Their words, and the paths before the first period with new documents, stay exactly
        as they are. Topics keep their numbers and labels, and new terms join by the corpus's rules. Documents that the
        model has already are left out. Tests of change and of stability must be run again, with all the documents.

        Parameters
        ----------
        data, period, **reading
            The new documents alone, as in `assign`. They must lie in the model's last period with documents, or later.
        new_topics : int
            So many are added, and start from the words that the old ones explain worst.
        allow_gap : bool
            Take dates that lie far beyond the others. By default they are refused, as they are usually mistyped.
        seed, device, threads, progress
            As in `fit`.
        """
        from tpf_fast.fitted.following import check_updatable, updated
        from tpf_fast.fitted.new_documents import NewDocuments

        old, K = self._posterior, self._posterior.shape[2]
        check_updatable(old)
        more = check_integer("new_topics", new_topics, 0, MAX_TOPICS - K)
        options = Options.like(old, K=K + more, seed=seed, device=device, threads=threads, progress=progress)
        new = NewDocuments(old, data, period, purpose="update", threads=threads, **reading)
        if (posterior := updated(old, new, options, allow_gap)) is None:
            return self._followed_by(replace(old, run=replace(old.run)), data, {})
        noted = _as_noted(period=period, allow_gap=allow_gap or None, **reading)
        self._note(posterior, "update", data, new_topics=more, seed=seed, **noted)
        if old.run.findings or old.run.refits:
            tell("The tests of change and the refits were those of the old documents, so the new model has none.")
        return self._followed_by(posterior, data, {k: k for k in range(K)})

    def merge(
        self,
        topics: Any,
        data: Any,
        *,
        device: str | int = "auto",
        threads: int | None = None,
        max_memory: str | float | None = None,
        progress: bool = True,
    ) -> Self:
        """A new model in which some topics are one. Their counts are added up, and a few epochs of fitting follow.

        A merged topic takes the place of its first part, and the keywords of all. The others keep their order,
        labels and keywords. Tests of change and of stability must be run again.

        Parameters
        ----------
        topics : mapping or list of lists
            Such as {"Middle East": [1, 3]}, or [[1, 3], [4, 7]] without names. Topics go by number or by label.
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        device, threads, max_memory, progress
            As in `fit`.
        """
        plan = plan_of(named_groups(topics), len(self.labels), self._number_of)
        return self._merged(plan, data, device=device, threads=threads, max_memory=max_memory, progress=progress)

    def _merged(self, plan: Plan, data: Any, **running: Any) -> Self:
        from tpf_fast.fitted.matching import matching_counts

        self._posterior.check_fitted("merging")
        options = Options.like(self._posterior, **running)
        posterior = merged(self._posterior, matching_counts(self._posterior, data), plan, options)
        named = [[name, group] for group, name in zip(*plan, strict=True) if len(group) > 1]
        self._note(posterior, "merge", None, topics=named, device=posterior.run.device)
        return self._followed_by(
            posterior, data, {j: group[0] for j, group in enumerate(plan.groups) if len(group) == 1}
        )

    def split(
        self,
        k: int | str,
        data: Any,
        parts: int = 2,
        *,
        device: str | int = "auto",
        threads: int | None = None,
        max_memory: str | float | None = None,
        progress: bool = True,
    ) -> Self:
        """A new model in which one topic is several. They are found in its own words, and a short fit follows.

        The largest part keeps the topic's number, and the others come last. Of a keyword topic, the part with most
        of the keywords keeps them and the number. The other topics keep their numbers, labels and keywords. Tests
        of change and of stability must be run again.

        Parameters
        ----------
        k : int or str
            The topic's number or label.
        data : Corpus, path or matrix, [D, V]
            The counts that the model was fitted to.
        parts : int
        device, threads, max_memory, progress
            As in `fit`.
        """
        from tpf_fast.fitted.matching import matching_counts

        old, k, K = self._posterior, self._number_of(k), self._posterior.shape[2]
        old.check_fitted("splitting")
        parts = check_integer("parts", parts, 2, MAX_TOPICS - K + 1)
        options = Options.like(old, device=device, threads=threads, max_memory=max_memory, progress=progress)
        posterior = split(old, matching_counts(old, data), k, parts, options)
        self._note(posterior, "split", None, k=k, parts=parts, device=posterior.run.device)
        return self._followed_by(posterior, data, {j: j for j in range(K) if j != k})

    def _note(self, posterior: Posterior, call: str, data: Any, /, **arguments: Any) -> None:
        """Record the step that made a new model of this one, in place of any short fit that was part of it."""
        checksum = posterior.steps[-1]["checksum"] if call in ("merge", "split") else None
        files = [path.name for path in inputs_among(data)]
        posterior.run.steps = [*self._posterior.steps, as_step(call, arguments, checksum) | {"files": files}]

    def _number_of(self, k: Any) -> int:
        for names in (list(self.labels), list(self.keywords)):
            if isinstance(k, str) and k in names:
                return names.index(k)
        return self._topic(k)

    def _followed_by(self, posterior: Posterior, data: Any, kept: dict[int, int]) -> Self:
        """Make the new model, in which the `kept` topics have the labels of these old ones."""
        model = type(self)(posterior, self._inputs_with(data))
        model._read_as = self._read_as
        model._keep_labels(self, kept)
        if model._overview.false_names.keys() - self._overview.false_names.keys():
            on_false_names(model._overview)
        return model

    def _keep_labels(self, other: "Model", kept: dict[int, int]) -> None:
        old, new = list(other.labels), list(self.labels)
        self.labels = {j: old[k] for j, k in kept.items() if old[k] != new[j] and not self._is_false(j, old[k])}

    def _is_false(self, k: int, label: str) -> bool:
        return k in self._overview.false_names and label == list(self.keywords)[k]

    def _inputs_with(self, data: Any, *others: Any) -> Inputs:
        return inputs_among(
            *self._inputs, *getattr(data, "_inputs", ()), *(x for x in (data, *others) if is_path(x) or are_files(x))
        )

    def save(self, path: PathLike, *, texts: bool = False) -> None:
        """Write the model as HDF5. An existing file is replaced only once the new one is complete.

        The file that the model was loaded from is not replaced if it has changed since.

        Parameters
        ----------
        path : str or path
        texts : bool
            Also store each document's opening words, so that a report needs no corpus. They are all of a short text.
        """
        self._write(path, texts)
        self._tell_stored(texts)

    def _tell_stored(self, texts: bool) -> None:
        remedy = "do not publish it unless they may be" if texts else f"{option('texts', True)} stores their openings"
        tell_stored("model", self._posterior.names, texts, remedy)

    @slow_step("Saving")
    def _write(self, path: PathLike, texts: bool) -> None:
        spare_inputs(path, self._inputs, renews="model")
        written = write_model(path, self._posterior, texts, self._read_as)
        if self._read_as and self._read_as.path == written.path:
            self._read_as = written

    def __reduce__(self) -> tuple[Any, ...]:
        users_own = {name: x for name, x in vars(self).items() if name[0] != "_" and not hasattr(Model, name)}
        return pickles.as_file(self, Model, model_to_bytes(self._posterior), users_own, self._posterior.run.threads)

    @classmethod
    def _from_bytes(cls, content: bytes, threads: int | None) -> Self:
        model = cls.__new__(cls)
        Model.__init__(model, model_from_bytes(content))
        model._posterior.run.threads = threads
        return model

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded_state("Model", state))

    def _repr_html_(self) -> str:
        sizes, labels = self._overview.sizes, self.labels
        rows = ([k, labels[k], f"{size:.1%}", ", ".join(self.top_terms(k, n=8))] for k, size in enumerate(sizes))
        return notebook.table(repr(self)[1:-1], ["Topic", "Label", "Share", "Top terms"], rows, len(sizes), "rlrl")

    def __repr__(self) -> str:
        from tpf_fast.report.summary import summary

        return f"<Model: {summary(self._posterior)}>"


@slow_step("Loading")
def load(path: PathLike, *, max_memory: str | float | None = None) -> Model:
    """Read a saved model or a checkpoint. It needs neither its corpus nor the device it was fitted on.

    Parameters
    ----------
    path : str or path
    max_memory : str or int, optional
        The documents' arrays go to temporary files if they would take more than a quarter of this, or
        of the memory available.

    Returns
    -------
    Model
    """
    read_as = Stamp.of(path)
    model = Model(read_model(expanded(path), parse_bytes(max_memory)), inputs_among(path))
    model._read_as = read_as
    return model
