"""A cluster of processes on loopback against one machine."""

import asyncio
import os
import signal
import threading
from unittest.mock import Mock

import numpy as np
import pytest
from distributed import Client, LocalCluster

import tpf_fast
from tests.support import INFORMATIVE, assert_close, assert_identical, quiet_fit, slowly, small_corpus
from tpf_fast.cli import main
from tpf_fast.engine import shards
from tpf_fast.engine.cluster import connection as link
from tpf_fast.engine.cluster import parts, worker

OPTIONS = {"epochs": 6, "priors": INFORMATIVE, "covariance": "full", "dynamics": "ar"}
LOOPBACK = {"threads_per_worker": 1, "host": "127.0.0.1", "protocol": "tcp", "silence_logs": 50}
LOOPBACK |= {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, **LOOPBACK) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def corpus(monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORK", 300)
    monkeypatch.setattr(parts, "_ROWS", 70)
    return small_corpus(D=200, T=3)  # the middle period is split between the workers


@pytest.fixture
def calls(monkeypatch):
    made, call = [], link.Link.call
    monkeypatch.setattr(link.Link, "call", lambda self, name, *rest: made.append(name) or call(self, name, *rest))
    return made


def assert_within_rounding(model, expected):
    assert_close(model.history["elbo"], expected.history["elbo"], 1e-6)
    for name, values in expected.phi.items():
        assert_close(model.phi[name], values, 1e-3)


def residents():
    return len(worker._residents)


def test_workers_read_their_own_shards(client, corpus, calls, tmp_path):
    corpus.save(tmp_path / "dtm.h5")
    assert_within_rounding(quiet_fit(tmp_path / "dtm.h5", 3, client=client, **OPTIONS), quiet_fit(corpus, 3, **OPTIONS))
    assert (calls.count("read"), calls.count("receive")) == (2, 0)
    assert calls.count("get") == 2 * 4  # after the start and at the end
    assert set(client.run(residents).values()) == {0}


def test_the_consensus_start(client, corpus):
    options = {"init": "consensus", "epochs": 3}
    assert_within_rounding(quiet_fit(corpus, 3, client=client, **options), quiet_fit(corpus, 3, **options))


def test_a_file_that_the_workers_cannot_see(client, corpus, calls, tmp_path, monkeypatch):
    corpus.save(path := tmp_path / "dtm.h5")
    create = parts.Parts.__init__
    monkeypatch.setattr(parts.Parts, "__init__", lambda *arguments: path.unlink() or create(*arguments))
    options = {"using": tpf_fast.fit_pf, "epochs": 3}
    assert_within_rounding(quiet_fit(path, 3, client=client, **options), quiet_fit(corpus, 3, **options))
    assert "receive" in calls


def test_the_command_line_resumes_on_a_cluster(client, corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    corpus.save("dtm.h5")
    quiet_fit(corpus, 3, epochs=2, checkpoint="run.h5")
    command = "fit dtm.h5 -K 3 --init spectral -q --device cpu --epochs 4 --checkpoint run.h5 --scheduler"
    assert main([*command.split(), client.scheduler.address]) == 0
    assert_within_rounding(tpf_fast.load("dtm.model.h5"), quiet_fit(corpus, 3, epochs=4))


def test_a_share_prior_whose_cells_span_the_workers(client, corpus):
    corpus.metadata["party"], options = np.arange(200) % 2, OPTIONS | {"share_prior": ["period", "party"]}
    model, expected = quiet_fit(corpus, 3, client=client, **options), quiet_fit(corpus, 3, **options)
    assert_within_rounding(model, expected)
    assert_close(model.share_prior.shapes, expected.share_prior.shapes)


@pytest.mark.parametrize(
    ("moment", "share_prior"),
    [(("sweep", 11), "period"), slowly(("sweep", 11), None), slowly(("get", 6), None)],
    ids=["midway, with a share prior", "midway", "while theta comes home"],
)
def test_a_killed_worker_changes_nothing(moment, share_prior, client, corpus, calls, monkeypatch):
    client.wait_for_workers(2)
    options = OPTIONS | {"share_prior": share_prior}
    expected, call, pids = quiet_fit(corpus, 3, client=client, **options), link.Link.call, client.run(os.getpid)
    calls.clear()

    def killing(self, name, *arguments):
        if name == moment[0] and calls.count(name) >= moment[1] and pids:
            pid = pids[self._address]
            pids.clear()
            os.kill(pid, signal.SIGKILL)
        return call(self, name, *arguments)

    monkeypatch.setattr(link.Link, "call", killing)
    assert_identical(quiet_fit(corpus, 3, client=client, **options), expected)
    assert calls.count("__init__") >= 3


def test_a_worker_uses_its_gpu(machine, corpus):
    with (
        LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        quiet_fit(corpus, 3, epochs=0, device=0)
        machine.launched.clear()
        assert_within_rounding(
            quiet_fit(corpus, 3, client=client, device=0, **OPTIONS), quiet_fit(corpus, 3, **OPTIONS)
        )
    assert ("document_pass", 1) in machine.launched


def test_refusals(client, corpus):
    with pytest.raises(ValueError, match="Newton solver only"):
        quiet_fit(corpus, 3, client=client, solver="adam")
    with pytest.raises(TypeError, match=r"dask\.distributed\.Client"):
        quiet_fit(corpus, 3, client="tcp://127.0.0.1:1")
    with pytest.raises(TypeError, match="blocking"):
        quiet_fit(corpus, 3, client=Mock(Client, asynchronous=True))


@pytest.fixture
def threaded():
    """A cluster without workers, inside this process, so that its scheduler can be slowed."""
    with (
        LocalCluster(n_workers=0, processes=False, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def slow_down(client, before_a_fetch):
    handlers, fetched = client.cluster.scheduler.handlers, []
    gather = handlers["gather"]

    async def slow(keys, serializers=None):
        fetched.extend(keys)
        await before_a_fetch()
        return await gather(keys=keys, serializers=serializers)

    handlers["gather"] = slow
    return fetched


def eight_parts(client):
    """More than the five fetches that a client runs at once."""
    client.cluster.scale(8)
    client.wait_for_workers(8)
    return tpf_fast.Corpus(np.ones((80, 5), int), np.arange(80) % 8)


def test_a_slow_reply_is_fetched_once_and_the_client_works_afterwards(threaded, monkeypatch):
    monkeypatch.setattr(link, "_POLL_SECONDS", 0.02)
    corpus, fetched = eight_parts(threaded), slow_down(threaded, lambda: asyncio.sleep(0.1))
    options = {"epochs": 1, "init": quiet_fit(corpus, 3, epochs=0)}
    assert_within_rounding(quiet_fit(corpus, 3, client=threaded, **options), quiet_fit(corpus, 3, **options))
    assert len(set(fetched)) == len(fetched) > 8
    assert threaded.submit(abs, -1).result(30) == 1


def test_the_client_works_after_ctrl_c_during_a_fetch(threaded):
    async def interrupt():
        if len(fetched) > 2 and not sent:
            sent.append(signal.pthread_kill(threading.main_thread().ident, signal.SIGINT))
        await asyncio.sleep(0.7)

    sent, corpus, fetched = [], eight_parts(threaded), slow_down(threaded, interrupt)
    with pytest.raises(KeyboardInterrupt):
        quiet_fit(corpus, 3, client=threaded)
    assert threaded.submit(abs, -1).result(30) == 1


def test_a_cluster_without_workers_says_so_and_goes_on_when_one_comes(threaded, corpus, monkeypatch):
    said = []
    monkeypatch.setattr("tpf_fast.fitted.job.tell", lambda message: said.append(message) or threaded.cluster.scale(1))
    assert_within_rounding(quiet_fit(corpus, 3, client=threaded, **OPTIONS), quiet_fit(corpus, 3, **OPTIONS))
    (message,) = said
    assert "the Dask cluster has none" in message
