"""Tasks that use the public interface alone, so that `release.py` can run them under any commit."""

import hashlib
import importlib
import inspect
import json
import logging
import os
import re
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tpf_fast

_QUIET: dict[str, Any] = {"device": "cpu", "progress": False}


def _peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def compile_kernels(K: int = 25) -> dict[str, Any]:
    logging.disable()
    has_choice = "paths" in inspect.signature(tpf_fast.fit).parameters
    for options in list[Any]([{"paths": "all"}, {"paths": "used"}] if has_choice else [{}]):
        tpf_fast.fit(tpf_fast.demo_corpus(), K, epochs=1, **_QUIET | options)
    return {}


def fit(path: str, saved: str, options: dict[str, Any]) -> dict[str, Any]:
    """From the corpus file to a model with 25 topics, which is then saved; {} in its name is the process.

    "seconds" start when `fit` has been imported, which some commits put off until it is named.
    """
    imported, started = tpf_fast.fit, time.perf_counter()
    model = imported(path, 25, **options, **_QUIET)
    seconds, whole, peak = time.perf_counter() - started, time.time() - float(os.environ["LAUNCHED"]), _peak_megabytes()
    model.save(saved := saved.format(os.getpid()))
    epoch = float(np.median(model.history["seconds"]))
    figures = {"seconds": seconds, "seconds with imports": whole, "epochs": len(model.history["elbo"]), "epoch": epoch}
    return figures | {"MB": peak, "saved": saved}


def many(path: str, heldout: str, K: int, options: dict[str, Any], reports: bool) -> dict[str, Any]:
    """A fit's costs and quality. Its pooled topics [V, K] go to a file."""
    logging.disable()
    imported, started = tpf_fast.fit, time.perf_counter()
    model = imported(path, K, **options, **_QUIET)
    figures = {"seconds": time.perf_counter() - started, "MB": _peak_megabytes(), "epochs": len(model.history["elbo"])}
    saved, started = Path(f"{path}.{os.getpid()}"), time.perf_counter()
    model.save(saved)
    figures["file MB"] = saved.stat().st_size / 1e6
    if reports:
        model.report(page := saved.with_suffix(".html"))
        figures |= {"saving and report": time.perf_counter() - started, "report MB": page.stat().st_size / 1e6}
    words = model.expected_words().sum(axis=1)
    figures["alive"] = int(np.sum(words > words.mean() / 10))
    if heldout:
        figures |= {"perplexity": model.perplexity(heldout), "NPMI": float(model.coherence(path).mean())}
    with saved.open("wb") as file:
        np.save(file, model._overview.pooled_beta)
    return figures | {"topics": str(saved)}


def read(path: str, options: dict[str, Any]) -> dict[str, Any]:
    """The quickest reading after the first, so that no import or kernel is waited for; and a digest of the corpus."""
    logging.disable()
    warnings.simplefilter("ignore")
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < 3:
        corpus, started = None, time.perf_counter()
        corpus = tpf_fast.read_corpus(path, progress=False, **options)
        times.append(time.perf_counter() - started)
    seconds, peak = min(times[1:]), _peak_megabytes()
    assert corpus is not None
    arrays = corpus.counts.data, corpus.counts.indices, corpus.period, corpus.vocabulary, corpus.author
    digest = hashlib.sha256(repr([np.asarray(x)[..., None][::97].tolist() for x in arrays]).encode()).hexdigest()
    return {"seconds": seconds, "MB": peak, "digest": f"{corpus!r} {digest}"}


def gpu_host(path: str, K: int, options: dict[str, Any]) -> dict[str, Any]:
    """The host's share of a process's second GPU fit: the real CuPy, without the kernels and the copies."""
    np.seterr(all="ignore")  # without kernels, theta is all zeros
    driver = importlib.import_module("tests.emulator.skipped").skipping_driver()
    for _ in range(2):
        driver.counts.clear()
        started = time.perf_counter() - driver.seconds
        if tpf_fast.fit(path, K, tol=0, device=0, progress=False, **options).device != 0:
            raise RuntimeError("the fit did not use the simulated GPU")
        seconds = time.perf_counter() - driver.seconds - started
    crossed = {f"MB {way}": driver.counts[f"bytes {way}"] / 1e6 for way in ("up", "down")}
    return {"seconds": seconds, "launches": driver.counts["launches"]} | crossed


def study(path: str, K: int, seed: int) -> dict[str, Any]:
    """The seconds of each step of a study, in one process that holds the corpus throughout."""
    logging.disable()
    warnings.simplefilter("ignore")
    figures: dict[str, Any] = {}

    def timed(name: str, step: Callable[[], Any]) -> Any:
        started = time.perf_counter()
        result = step()
        figures[f"{name}, s"] = time.perf_counter() - started
        return result

    read, fit, saved = tpf_fast.read_corpus, tpf_fast.fit, Path(f"{path}.{os.getpid()}")
    corpus = timed("reading", lambda: read(path))
    model = timed("fit", lambda: fit(corpus, K, seed=seed, **_QUIET))
    timed("changes", partial(model.changes, corpus))
    timed("report", partial(model.report, page := Path(f"{saved}.html")))
    timed("saving", partial(model.save, saved))
    del model
    timed("loading", lambda: tpf_fast.load(saved))
    figures["all but the fit, s"] = sum(figures.values()) - figures["fit, s"]
    figures |= {"MB": _peak_megabytes(), "the file's MB": saved.stat().st_size / 1e6}
    saved.unlink()
    page.unlink()
    return figures


def save(corpus_path: str, model_path: str, saved: str) -> dict[str, Any]:
    """The least seconds of five."""
    figures = {}
    for name, result in (("corpus", tpf_fast.read_corpus(corpus_path)), ("model", tpf_fast.load(model_path))):
        moments = [time.perf_counter()]
        for _ in range(5):
            result.save(saved)
            moments.append(time.perf_counter())
        figures[name] = np.diff(moments).min()
    return figures


def _digest(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).hexdigest()


def _outcome(model: Any) -> list[Any]:
    """A digest of the parameters, and the last ELBO."""
    return [_digest(*(model.phi[name] for name in sorted(model.phi))), model.history["elbo"][-1]]


def _later_fits(corpus: Any) -> dict[str, Any]:
    """The fits that need release 0.3.0 or later."""
    short: dict[str, Any] = {"epochs": 3, **_QUIET}
    vectors = corpus.counts @ np.random.default_rng(0).normal(size=(corpus.counts.shape[1], 24))
    embedded = tpf_fast.Corpus(corpus.counts, corpus.period, embeddings=vectors)
    early = tpf_fast.Corpus(corpus.counts[:9000, 5:], corpus.period[:9000], vocabulary=corpus.vocabulary[5:])
    whole = tpf_fast.Corpus(corpus.counts, corpus.period, vocabulary=corpus.vocabulary)
    models = {
        "the default": tpf_fast.fit(corpus, 25, **_QUIET),
        "keywords": tpf_fast.fit(corpus, 25, keywords={"trade": ["trade", "exports"]}, **short),
        "share prior": tpf_fast.fit(corpus, 25, share_prior=["period", "party"], init="random", **short),
        "embeddings": tpf_fast.fit(embedded, 25, share_prior="neighbours", init="embeddings", **short),
        "from earlier periods": tpf_fast.fit(whole, 25, init=tpf_fast.fit(early, 25, init="random", **short), **short),
    }
    merged = models["share prior"].merge([[1, 3]], corpus, **_QUIET)
    return models | {"merged": merged}


def _summaries(model: Any, corpus: Any) -> dict[str, Any]:
    summaries = {
        "bands": lambda: [*model.term_band(0, "war"), *model.forecast(2), model.trends("speech").q],
        "dissimilarities": lambda: [model.dtc_over_time(), model.dtc_between_topics(), model.off_theme()],
        "new documents": lambda: [model.transform(corpus.counts[:500], period=2030)],
        "changes": lambda: [model.changes(corpus, "speech").z],
        "criteria": lambda: [list(vars(model.criteria(corpus)).values())],
    }
    return {name: [_digest(*(own := get())), float(sum(map(np.nansum, own)))] for name, get in summaries.items()}


def bits(is_recent: bool) -> dict[str, Any]:
    """A digest and a number for each solver and kind of model and, if the commit `is_recent`, for much else."""
    corpus = tpf_fast.demo_corpus()
    cases: list[tuple[str, Any, dict[str, Any]]] = [
        ("Newton", tpf_fast.fit, {"init": "spectral", "tol": 1e-3}),
        ("Newton, AR, full", tpf_fast.fit, {"init": "random", "epochs": 3, "dynamics": "ar", "covariance": "full"}),
        ("Adam", tpf_fast.fit, {"init": "spectral", "epochs": 2, "solver": "adam"}),
        ("PF", tpf_fast.fit_pf, {"init": "spectral", "epochs": 5}),
        ("DPF", tpf_fast.fit_dpf, {"init": "spectral", "epochs": 3}),
    ]
    models = {name: function(corpus, 25, seed=3, **options, **_QUIET) for name, function, options in cases}
    if not is_recent:
        return {name: _outcome(model) for name, model in models.items()}
    logging.disable()
    figures = {name: _outcome(model) for name, model in (models | _later_fits(corpus)).items()}
    return figures | _summaries(models["Newton, AR, full"], corpus)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2])) | {"package": tpf_fast.__file__}))
