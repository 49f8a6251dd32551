"""Models in HDF5. docs/formats.md has the layout."""

import json
import math
from dataclasses import asdict, fields, replace
from typing import Any

import h5py
import numpy as np

from tpf_fast.basics import signals
from tpf_fast.basics.arrays import Array, PathLike
from tpf_fast.basics.labels import as_text
from tpf_fast.corpus.file import (
    COLUMNS,
    DOCUMENT_COLUMNS,
    read_dates,
    read_origins,
    stored_column,
    write_dates,
    write_origins,
)
from tpf_fast.corpus.names import Names
from tpf_fast.engine import theta
from tpf_fast.engine.link import Link
from tpf_fast.engine.settings import Priors, Setting
from tpf_fast.engine.shards import inverse, period_order
from tpf_fast.engine.share_prior import SharePrior
from tpf_fast.fitted.phi import from_phi
from tpf_fast.fitted.posterior import Findings, Keywords, OtherFits, Posterior, Run
from tpf_fast.migrations.models import upgraded_model
from tpf_fast.runtime.disk import DiskArray, Reordered, copy_rows
from tpf_fast.runtime.free_memory import available_bytes
from tpf_fast.storage import hdf5
from tpf_fast.storage.atomic import Stamp

_MOST_COMPRESSED = 2**22  # values of a refit; more would take seconds
_OF_NAMES, _OF_RUN = ("used_terms", "unknown_words", "fingerprints", "waiting_terms"), ("stages", "exposure")
_OF_KEYWORDS = "columns", "owns", "mu_mean", "mu_sd"
_REPETITIVE = "theta_rte_group", "h_since"
_OF_LINK = "floor", "within", "later", "error", "table", "totals"


def _write_guidance(file: h5py.File, posterior: Posterior) -> None:
    if posterior.labels:
        hdf5.write_array(file, "labels", np.array(posterior.labels, object))
    if posterior.keywords:
        group = file.create_group("keywords")
        hdf5.write_array(group, "names", np.array(posterior.keywords.names, object))
        for name in _OF_KEYWORDS:
            hdf5.write_array(group, name, getattr(posterior.keywords, name))


def _read_guidance(file: h5py.File) -> tuple[Keywords | None, tuple[str, ...] | None]:
    labels = tuple(hdf5.read_array(file, "labels")) if "labels" in file else None
    if "keywords" not in file:
        return None, labels
    names = tuple(hdf5.read_array(file, "keywords/names"))
    arrays = {name: hdf5.read_array(file["keywords"], name) for name in _OF_KEYWORDS}
    return Keywords(named=len(names), names=names, **arrays), labels


def _write_share_prior(file: h5py.File, prior: SharePrior | None) -> None:
    if prior:
        hdf5.write_array(group := file.create_group("share_prior"), "by", np.array(prior.by, object))
        hdf5.write_array(group, "cell", prior.cell, **hdf5.COMPRESSED)
        hdf5.write_array(group, "shapes", prior.shapes)
        hdf5.write_array(group, "centres", prior.centres)


def read_share_prior(file: h5py.File) -> SharePrior | None:
    if "share_prior" not in file:
        return None
    by, *arrays = (hdf5.read_array(file["share_prior"], item.name) for item in fields(SharePrior)[:3])
    return SharePrior(tuple(by), arrays[0], arrays[1], hdf5.read_optional(file["share_prior"], "centres"))


def _write_link(file: h5py.File, link: Link | None) -> None:
    if link:
        group = file.create_group("link")
        group.attrs.update({"last": link.last, "since": link.since})
        group.attrs.update({} if link.surprise is None else {"surprise": link.surprise})
        for name in _OF_LINK:
            hdf5.write_array(group, name, getattr(link, name))


def _read_link(file: h5py.File) -> Link | None:
    if "link" not in file:
        return None
    group = file["link"]
    arrays: dict[str, Any] = {name: hdf5.read_optional(group, name) for name in _OF_LINK}
    return Link(**{name: value.item() for name, value in dict(group.attrs).items()}, **arrays)


def _write_findings(file: h5py.File, findings: Findings | None) -> None:
    if findings:
        (group := file.create_group("changes")).attrs["rate"] = findings.rate
        hdf5.write_array(group, "cluster_name", np.array([findings.cluster_name], object))
        for item in fields(Findings)[2:]:
            hdf5.write_array(group, item.name, getattr(findings, item.name), **hdf5.COMPRESSED)


def _read_findings(file: h5py.File) -> Findings | None:
    if "changes" not in file:
        return None
    group = file["changes"]
    arrays = (hdf5.read_array(group, item.name) for item in fields(Findings)[2:])
    return Findings(hdf5.read_array(group, "cluster_name")[0], float(group.attrs["rate"]), *arrays)


def _write_refits(file: h5py.File, refits: OtherFits | None) -> None:
    if refits:
        options = hdf5.COMPRESSED if math.prod(refits.shares[0].shape) <= _MOST_COMPRESSED else {}
        hdf5.write_array(group := file.create_group("refits"), "likeness", refits.likeness)
        for run, shares in enumerate(refits.shares):
            hdf5.write_array(group, str(run), shares, **options)


def _read_refits(file: h5py.File) -> OtherFits | None:
    if "refits" not in file:
        return None
    likeness = hdf5.read_array(file, "refits/likeness")
    return OtherFits([hdf5.read_array(file, f"refits/{run}") for run in range(len(likeness))], likeness)


def write_posterior(file: h5py.File, posterior: Posterior, texts: bool) -> None:
    """The documents' excerpts are written only with `texts`."""
    setting, run = posterior.setting, posterior.run
    names = posterior.names if texts else replace(posterior.names, excerpts=None)
    choices = {"dynamics": setting.dynamics, "covariance": setting.covariance, "solver": run.solver or ""}
    for name, text in (choices | {"device": str(run.device)}).items():
        file.attrs[name] = np.bytes_(text)
    file.attrs["converged"] = int(run.converged)
    file.attrs.update({"embedded": 1} if run.embedded else {})
    file.attrs.update({"bold": 1} if run.bold else {})
    file.attrs.update({"starts": run.starts} if run.starts else {})
    file.attrs.update({"settings": np.bytes_(json.dumps(run.steps))} if run.steps else {})
    file.attrs.update({"last_fit": run.last_fit} if run.last_fit else {})
    file.attrs["shape"] = posterior.shape
    file.create_group("priors").attrs.update(asdict(setting.priors))
    for name in ("period", "period_labels", *COLUMNS):
        hdf5.write_array(file, name, getattr(names, name))
    for name in _OF_NAMES:
        hdf5.write_array(file, name, getattr(names, name), **({} if name == "fingerprints" else hdf5.COMPRESSED))
    for name in _OF_RUN:
        hdf5.write_array(file, name, getattr(run, name))
    write_origins(file, names.source, names.metadata, names.wording)
    write_dates(file, names.dates)
    _write_guidance(file, posterior)
    _write_share_prior(file, posterior.share_prior)
    _write_link(file, run.link)
    _write_findings(file, run.findings)
    _write_refits(file, run.refits)
    history, phi = file.create_group("history"), file.create_group("phi")
    for name in ("elbo", "seconds"):
        hdf5.write_array(history, name, np.array(getattr(run, name), np.float64))
    hdf5.write_array(file, "recurrence", None if run.recurrence is None else run.recurrence.astype(np.uint8))
    for name, values in (posterior.documents.to_file() | posterior.terms.to_file()).items():
        hdf5.write_array(phi, name, values, **(hdf5.COMPRESSED if name in _REPETITIVE else {}))


def _on_disk(dataset: h5py.Dataset, position: Array) -> Reordered:
    """Stored by period, as a fit stores it, so that a shard's rows are one run."""
    rows = Reordered(DiskArray(dataset.shape, dataset.dtype), position)
    copy_rows(dataset, rows)
    return rows


def _in_memory(phi: h5py.Group, name: str) -> Array:
    """Laid out as a fit leaves it, so that results are as quick to compute and round alike."""
    values = hdf5.read_array(phi, name)
    return values if name.startswith(("theta_", "xi_", "g_", "used_")) else np.asfortranarray(values)


def read_posterior(file: h5py.File, on_disk: bool, columns: bool = True) -> Posterior:
    """With `on_disk`, what grows with the documents goes to temporary files. `columns` are those that no fit needs."""
    attributes = file.attrs
    priors = Priors(**{item.name: float(file["priors"].attrs[item.name]) for item in fields(Priors)})
    setting = Setting(as_text(attributes["dynamics"]), as_text(attributes["covariance"]), priors)
    device = as_text(attributes["device"])
    run = Run(
        solver=as_text(attributes["solver"]) or None,
        device=int(device) if device.isdigit() else device,
        converged=bool(attributes["converged"]),
        elbo=hdf5.read_array(file, "history/elbo").tolist(),
        seconds=hdf5.read_array(file, "history/seconds").tolist(),
        recurrence=hdf5.read_array(file, "recurrence") > 0 if "recurrence" in file else None,
        findings=_read_findings(file),
        refits=_read_refits(file),
        embedded="embedded" in attributes,
        bold="bold" in attributes,
        starts=int(attributes["starts"]) if "starts" in attributes else 0,
        version=as_text(attributes["written_by"]) if "written_by" in attributes else None,
        steps=json.loads(as_text(attributes["settings"])) if "settings" in attributes else None,
        stages=hdf5.read_optional(file, "stages"),
        last_fit=int(attributes["last_fit"]) if "last_fit" in attributes else 0,
        exposure=hdf5.read_optional(file, "exposure"),
        link=_read_link(file),
    )
    kept = DOCUMENT_COLUMNS if columns else ("author",)
    own: dict[str, Any] = {name: stored_column(file, name) if name in kept else None for name in DOCUMENT_COLUMNS}
    own |= read_origins(file) | {"dates": read_dates(file)} if columns else {}
    own |= {name: hdf5.read_optional(file, name) for name in _OF_NAMES}
    period, labels = (hdf5.read_array(file, name) for name in ("period", "period_labels"))
    names = Names(period, labels, hdf5.read_optional(file, "vocabulary"), **own).kept(on_disk)
    large = set(theta.NAMES) & set(file["phi"]) if on_disk else set()
    position = inverse(period_order(names.period)) if large else names.period
    phi: dict[str, Any] = {name: _on_disk(file["phi"][name], position) for name in large}
    phi |= {name: _in_memory(file["phi"], name) for name in file["phi"] if name not in large}
    posterior = from_phi(phi, names, int(attributes["shape"][1]), setting, read_share_prior(file), run)
    keywords, topics = _read_guidance(file)
    posterior = replace(posterior, keywords=keywords, labels=topics)
    return upgraded_model(posterior) if hdf5.version_of(file) < hdf5.VERSION else posterior.with_births()


def write_model(path: PathLike, posterior: Posterior, texts: bool, read_as: Stamp | None) -> Stamp:
    return hdf5.write(path, "model", lambda file: write_posterior(file, posterior, texts), read_as)


@signals.held
def read_model(path: PathLike, max_memory: float | None) -> Posterior:
    with hdf5.reading(path) as file:
        if hdf5.kind_of(file) != "model":
            raise ValueError("this is not a saved model; a corpus opens with tpf_fast.read_corpus")
        hdf5.check_file(file)
        large = [file[name] for name in ("phi/theta_shp", "phi/theta_rte", *DOCUMENT_COLUMNS) if name in file]
        limit = min(available_bytes(), math.inf if max_memory is None else max_memory)
        return read_posterior(file, on_disk=4 * sum(getattr(item, "nbytes", 0) for item in large) > limit)


def model_to_bytes(posterior: Posterior) -> bytes:
    return hdf5.to_bytes("model", lambda file: write_posterior(file, posterior, texts=True))


@signals.held
def model_from_bytes(content: bytes) -> Posterior:
    with hdf5.from_bytes(content) as file:
        hdf5.check_file(file)
        return read_posterior(file, on_disk=False)
