"""These are the public fit functions. They check their arguments into `Options`, and `fitted.fitting` does the rest."""

from collections.abc import Sequence
from typing import Any

from tpf_fast.api.advice import on_empty_topics, on_false_names
from tpf_fast.api.model import Model
from tpf_fast.basics.arrays import PathLike
from tpf_fast.basics.notices import warn_user
from tpf_fast.corpus.corpus import Corpus
from tpf_fast.corpus.opening import as_corpus
from tpf_fast.engine.settings import Adam, Priors
from tpf_fast.fitted.fitting import run_fit
from tpf_fast.fitted.options import Options
from tpf_fast.fitted.precompile import precompiling
from tpf_fast.storage.overwriting import Inputs, inputs_among, is_ours


class ConvergenceWarning(UserWarning):
    """A fit reached its cap on epochs before the ELBO had settled."""

    __module__ = "tpf_fast"


def _data_files(data: Any) -> Inputs:
    if isinstance(data, Corpus):
        return tuple(path for path in data._inputs if is_ours(path, "corpus"))
    return inputs_among(data)


def _fit(kind: str, data: Any, init: str | Model, **arguments: Any) -> Model:
    """Take all the arguments of a public function. The model remembers which files it was made from."""
    columns = {name: arguments.pop(name) for name in ("period", "vocabulary", "author") if name in arguments}
    given = tuple(name for name, values in columns.items() if values is not None)
    options = Options(model=kind, init=init._posterior if isinstance(init, Model) else init, given=given, **arguments)
    reading: dict[str, Any] = {
        "static": options.model == "PF",
        "threads": options.threads,
        "progress": options.progress,
    }
    with precompiling(options):
        posterior = run_fit(options, lambda: as_corpus(data, lazy=True, **reading, **columns))
    earlier = (path for source in (data, init) if isinstance(source, Corpus | Model) for path in source._inputs)
    posterior.steps[-1]["files"] = [path.name for path in _data_files(data)]
    model = Model(
        posterior, inputs_among(*earlier, data, *columns.values(), arguments.get("keywords"), options.checkpoint)
    )
    if isinstance(init, Model) and options.inherits and (old := init._posterior.shape[2]) < options.K:
        model._keep_labels(init, {k: k for k in range(old)})
    on_empty_topics(posterior, options)
    if posterior.keywords:
        on_false_names(model._overview)
    if options.epochs is None and not posterior.run.converged:
        by = "" if options.tol is None else f" by more than tol={options.tol:g}"
        warn_user(
            f"the ELBO was still changing{by} after {len(posterior.run.elbo)} epochs; "
            "continue with init=model, or choose `epochs` or a larger `tol`",
            ConvergenceWarning,
        )
    return model


def fit(
    data: Any,
    K: int,
    *,
    period: Any = None,
    vocabulary: Any = None,
    keywords: Any = None,
    share_prior: str | Sequence[str] | None = None,
    dynamics: str = "random_walk",
    covariance: str = "diagonal",
    paths: str = "auto",
    priors: Priors | None = None,
    solver: str | Adam = "newton",
    init: str | Model = "consensus",
    starts: int | None = None,
    epochs: int | None = None,
    tol: float | None = None,
    seed: int = 0,
    device: str | int = "auto",
    threads: int | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float | None = None,
    max_memory: str | float | None = None,
    client: Any = None,
    progress: bool = True,
) -> Model:
    """Fit temporal Poisson factorisation.

    Parameters
    ----------
    data : Corpus, paths, DataFrame, or sparse or dense matrix of counts [D, V]
    K : int
        The number of topics, at most 1024.
    period : array_like, [D], optional
        Each document's time; needed with a matrix. For dates, build a `Corpus` with `freq`.
    vocabulary : sequence of str, [V], optional
    keywords : mapping or path, optional
        Such as {"health": ["nhs", "hospital*"]}. These topics come first, under these names, and the
        others are free. By default those of the model in `init`, if it has any.
    share_prior : "period", "neighbours" or list of str, optional
        Let the prior expect each period's own shares of the topics, or those of each period and group:
        ["period", "party"]. Trends and gaps then come out nearer their full size. With "neighbours" it expects
        those of the documents with similar embeddings. By default it expects equal shares, as the paper's does.
    dynamics : {"random_walk", "ar", "stationary"}
        The autoregressive coefficient delta is 1, normal, or normal truncated to [-1, 1].
    covariance : {"diagonal", "full"}
        Of each term's path over the periods, in the variational family.
    paths : {"auto", "all", "used"}
        Which pairs of topic and term may drift: all, or only those in which the topic uses the term, which
        takes far less time and memory. "auto" is "all" up to ten million values of topics x terms x periods,
        and with Adam, other dynamics than a random walk or a full covariance, which need it.
    priors : Priors, optional
        By default the paper's, but a_theta is 0.3 * sqrt(25 / K) beyond 25 topics, and at most 0.15 with keywords.
    solver : {"newton", "adam"} or Adam
        Full-batch Newton steps, or the paper's stochastic algorithm. Both raise the same ELBO.
    init : {"consensus", "spectral", "random", "embeddings"} or Model
        The topics on which several short fits agree; one guess from anchor words; noise; or clusters of
        the corpus's embeddings, which suit short texts. A model's topics keep their numbers, except that new
        keywords bring the most similar ones to the front. The corpus may have new periods and terms, and a larger K
        adds topics. To add documents without revising the past, use `Model.update`.
    starts : int, optional
        How many short fits the consensus pools. With more, the topics depend less on the seed. By default it adds
        fits until two halves of them agree, up to a number that follows from the corpus's size.
    epochs : int, optional
        Run exactly this many. By default, run until the ELBO settles, and warn if that takes more
        than 1000 (Newton) or the paper's 101 (Adam).
    tol : float, optional
        The relative change of the ELBO in one epoch below which it has settled. By default Newton
        stops once the topics have taken shape, before rare terms are overfitted, and Adam at 1e-4.
        Pass 1e-4 to compare the ELBO, VAIC or VBIC between fits.
    seed : int
        On one CPU, a seed gives the same bits with any number of threads; likewise on one kind of GPU.
    device : "auto", "cpu" or a CUDA ordinal
    threads : int, optional
        At most so many work at once, in the fit and in the model's summaries. By default, one for each core.
    checkpoint : str or path, optional
        A file that gets all of the fit's state at an interval, at the end, and on Ctrl-C or SIGTERM.
        The same call resumes from it; `epochs`, `tol` and where it runs may change.
    checkpoint_every : float, optional
        Seconds between checkpoints. By default 30, or 25 times as long as writing one takes.
    max_memory : str or int, optional
        Such as "500MB", for the whole process; by default the memory available. A fit that would need
        more keeps the counts and the documents' parameters in temporary files, with the same result.
    client : dask.distributed.Client, optional
        Share the documents among its workers. For the Newton solver.
    progress : bool
        Show how far the fit has come, on standard error.

    Returns
    -------
    Model

    Raises
    ------
    FloatingPointError
        If the ELBO stops being finite.
    MemoryError
        At once, if the K x V x T parameters cannot fit.
    """
    return _fit("TPF", **locals())


def fit_pf(
    data: Any,
    K: int,
    *,
    vocabulary: Any = None,
    priors: Priors = Priors(),
    init: str | Model = "consensus",
    starts: int | None = None,
    epochs: int | None = None,
    tol: float | None = None,
    seed: int = 0,
    device: str | int = "auto",
    threads: int | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float | None = None,
    max_memory: str | float | None = None,
    client: Any = None,
    progress: bool = True,
) -> Model:
    """Fit static, hierarchical Poisson factorisation, which ignores time.

    Terms get the same prior as documents: beta ~ Gamma(a_theta, eta) and eta ~ Gamma(a_xi, b_xi).
    The model has one period, labelled "all", and can start `fit`. The parameters are those of `fit`;
    `tol` is 1e-4 by default.

    Returns
    -------
    Model
        Its `beta` is [K, V, 1].
    """
    return _fit("PF", **locals())


def fit_dpf(
    data: Any,
    K: int,
    *,
    author: Any = None,
    period: Any = None,
    vocabulary: Any = None,
    keywords: Any = None,
    priors: Priors | None = None,
    solver: str | Adam = "newton",
    init: str | Model = "consensus",
    starts: int | None = None,
    epochs: int | None = None,
    tol: float | None = None,
    seed: int = 0,
    device: str | int = "auto",
    threads: int | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float | None = None,
    progress: bool = True,
) -> Model:
    """Fit dynamic Poisson factorisation, the paper's setting G, in which authors' intensities drift too.

    An author's documents of one period are added up, and share one row of `theta`. A period in which
    an author has no document says nothing about that author. Both kinds of path are random walks
    with a diagonal covariance and the same priors.

    Parameters
    ----------
    author : array_like, [D], optional
        By default, the corpus's. The other parameters are those of `fit`.

    Returns
    -------
    Model
        Its `phi` has the authors' paths, `g_loc` and `g_var` [A, K, T], in place of theta's arrays.
    """
    return _fit("DPF", **locals())
