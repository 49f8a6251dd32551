"""`threads` bounds all that a fit and its results start."""

import threading

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tpf_fast
from tests.support import grouped_corpus
from tpf_fast.runtime import threads
from tpf_fast.runtime.control_groups import cpu_quota
from tpf_fast.runtime.threads import available_cores


def blas_threads():
    return max(found["num_threads"] for found in threadpool_info() if "numpy" in found["filepath"])


@pytest.mark.parametrize("bound", [1, 2, None])
def test_a_fit_and_all_its_results_keep_to_it(bound, monkeypatch, tmp_path):
    sizes, blas, started, opened = [], set(), [], threads.ThreadPool.__init__

    def opening(pool, *arguments):
        opened(pool, *arguments)
        sizes.append(pool.threads)

    def watched(function):
        return lambda *arguments: blas.add(blas_threads()) or function(*arguments)

    monkeypatch.setattr(threads, "available_cores", lambda: 5)
    monkeypatch.setattr(threads.ThreadPool, "__init__", opening)
    monkeypatch.setattr(
        threading.Thread, "start", lambda x, start=threading.Thread.start: started.append(x) or start(x)
    )
    for name in ("eigh", "qr", "inv"):
        monkeypatch.setattr(np.linalg, name, watched(getattr(np.linalg, name)))
    corpus, children = grouped_corpus(), psutil.Process().children()
    with threadpool_limits(4, "blas"):
        model = tpf_fast.fit(corpus, 3, covariance="full", epochs=2, threads=bound, device="cpu", progress=False)
        model.changes(corpus), model.criteria(corpus), model.perplexity(corpus), model.coherence(corpus), model.frex()
        model.transform(["term1 term2"], period=2001), model.group_terms(0, "party", "left", "right", corpus)
        model.report(tmp_path / "report.html", by="party", effects=model.effects("party"))
        model.merge([[0, 1]], corpus, progress=False).dtc_between_topics(), model.stability(corpus, 1, progress=False)
        assert blas_threads() == 4
    assert (max(sizes), blas) == (bound or 5, {1})
    assert any(thread.name.startswith("tpf_fast") for thread in started) == (bound != 1)
    assert psutil.Process().children() == children


def test_the_last_of_two_callers_lifts_the_limit_on_blas():
    with threadpool_limits(3, "blas"):
        first, second = threads.only_threads(1), threads.only_threads(1)
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert blas_threads() == 1
        second.__exit__(None, None, None)
        assert blas_threads() == 3


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("3:cpu,cpuacct:/job", {"cpu/job/cpu.cfs_quota_us": "400000", "cpu/job/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ("nonsense", {}, 64),
    ],
)
def test_the_default_keeps_to_a_containers_quota(line, files, cores, tmp_path, monkeypatch):
    for name, text in ({f"sys/fs/cgroup/{x}": y for x, y in files.items()} | {"proc/self/cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("tpf_fast.runtime.threads.cpu_quota", lambda: cpu_quota(tmp_path))
    assert available_cores() == cores
