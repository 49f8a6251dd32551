"""The corpora of the GPU's benchmark, and the kinds of fit."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import tpf_fast
from bench.common import newspaper_file, output, planted_file, read_split, unequal_file
from tpf_fast.api.planted import RECOVERED

_ADAM = {"solver": "adam", "init": "spectral", "epochs": 1}
_KINDS: dict[str, dict[str, Any]] = {
    "default": {},
    "adam-D": _ADAM,
    "adam-A": _ADAM | {"dynamics": "ar", "covariance": "full"},
    "dpf": {"init": "spectral", "epochs": 2},
    "dpf-adam": _ADAM,
}
_SENATORS = 355


class Case(NamedTuple):
    path: Path
    K: int
    heldout: Path | None = None
    paths: str = "auto"

    def fit(self, device: str | int, kind: str = "default", **others: Any) -> tpf_fast.Model:
        """From the file to a model. Raises unless the fit ran on `device`."""
        options: dict[str, Any] = _KINDS[kind] | {"device": device, "progress": False} | others
        with warnings.catch_warnings(action="error", category=RuntimeWarning):  # such as a fall back to the CPU
            if kind.startswith("dpf"):
                corpus = tpf_fast.read_corpus(self.path)
                author = np.arange(len(corpus.period)) % _SENATORS
                model = tpf_fast.fit_dpf(corpus, self.K, author=author, **options)
            else:
                model = tpf_fast.fit(self.path, self.K, paths=self.paths, **options)
        if model.device != device:
            raise RuntimeError(f"the fit ran on {model.device!r}, not on {device!r}")
        return model

    def quality(self, model: tpf_fast.Model) -> dict[str, float]:
        """The held-out perplexity of a real corpus, or the number of planted topics that were found."""
        if self.heldout:
            return {"perplexity": model.perplexity(self.heldout)}
        truth, beta = np.load(self.path.with_suffix(".npy")), model._overview.pooled_beta
        mean = truth.mean(axis=2) if truth.ndim == 3 else truth
        overlap = np.sqrt(mean) @ np.sqrt(beta / beta.sum(axis=0))
        return {"topics found": int(np.sum(overlap[linear_sum_assignment(-overlap)] > RECOVERED))}


def _tiny(name: str) -> Case:
    path = unequal_file("gpu_tiny", 60, 40, 2, 3, 20, 0.2)
    if not name.startswith("ungd"):
        return Case(path, 2, paths="used" if name == "newspaper" else "auto")
    files = output("gpu_tiny_train.h5"), output("gpu_tiny_heldout.h5")
    for part, file in zip(tpf_fast.split_words(tpf_fast.read_corpus(path), documents=0.5), files, strict=True):
        part.save(file)
    return Case(files[0], 2, files[1])


def _ungd(corpora: Path, K: int) -> Case:
    case = Case(output("ungd_passages.h5"), K, heldout := output("ungd_passages_heldout.h5"))
    if not heldout.exists():
        train, hidden = read_split(corpora / "ungd_passages_train.npz", corpora / "ungd_passages_heldout.npz")
        train.save(case.path)
        tpf_fast.Corpus(hidden, train.period, vocabulary=train.vocabulary).save(heldout)
    return case


def case_named(name: str, corpora: Path, tiny: bool) -> Case:
    """Its files are written when it is first asked for."""
    if tiny:
        return _tiny(name)
    if name == "senate":
        return Case(planted_file(), 25)
    if name == "newspaper":
        return Case(newspaper_file(), 180)
    return _ungd(corpora, int(name.removeprefix("ungd-")))
