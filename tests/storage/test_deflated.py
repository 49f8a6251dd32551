"""The excerpts of a large corpus stay compressed in memory."""

import pickle

import h5py
import numpy as np
import pytest

import tpf_fast
from tests.support import quiet_fit, small_corpus
from tpf_fast.corpus import stored
from tpf_fast.storage import hdf5
from tpf_fast.storage.deflated import Deflated

TEXTS = [f"text {row} " + "\u00e9" * (row % 7) for row in range(60)]


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "MANY_TEXTS", 10)
    monkeypatch.setattr(hdf5, "_CHUNK_BYTES", 150)
    plain = small_corpus()
    tpf_fast.Corpus(plain.counts, plain.period, excerpts=TEXTS).save(tmp_path / "dtm.h5")
    return tmp_path / "dtm.h5"


@pytest.mark.parametrize(
    "rows", [slice(None), slice(5, 50, 4), slice(0), np.array([59, 0, 8, 8, -2]), np.zeros(0, int)]
)
def test_any_rows_come_back(path, rows):
    packed = vars(tpf_fast.read_corpus(path))["excerpts"]
    assert isinstance(packed.values, Deflated)
    assert packed[rows].tolist() == np.array(TEXTS)[rows].tolist()


def test_a_corpus_and_a_model_outlive_their_file(path, tmp_path):
    corpus, model = tpf_fast.read_corpus(path), quiet_fit(path, 3, epochs=2)
    path.unlink()
    corpus.save(tmp_path / "again.h5")
    assert tpf_fast.read_corpus(tmp_path / "again.h5").excerpts.tolist() == corpus.excerpts.tolist() == TEXTS
    for number in (2, 3):
        new = tpf_fast.Corpus(corpus.counts[:2] * number, [model.period_labels[-1]] * 2, excerpts=["new", str(number)])
        model = model.update(new, progress=False)
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert each.to_frame("documents").excerpt.tolist() == [*TEXTS, "new", "2", "new", "3"]
    model.report(tmp_path / "page.html")
    assert "text 1" in (tmp_path / "page.html").read_text("utf-8")


def test_damage_is_found_when_the_file_is_read(path):
    with h5py.File(path) as file:
        chunk = file["excerpts"].id.get_chunk_info(3)
    whole = path.read_bytes()
    for place in range(chunk.byte_offset, chunk.byte_offset + chunk.size):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        with pytest.raises(ValueError, match="damaged"):
            tpf_fast.read_corpus(path)
