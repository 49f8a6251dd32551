"""Models in HDF5. docs/formats.md has the layout."""

from dataclasses import asdict, fields

import h5py
import numpy as np

from tpf_fast.arrays import PathLike
from tpf_fast.data import hdf5
from tpf_fast.data.labels import as_text
from tpf_fast.phi import from_phi, to_phi
from tpf_fast.posterior import Names, Posterior, Run
from tpf_fast.settings import Priors, Setting

VERSION = 1


def write_posterior(file: h5py.File, posterior: Posterior) -> None:
    setting, run = posterior.setting, posterior.run
    texts = {"dynamics": setting.dynamics, "covariance": setting.covariance, "solver": run.solver or ""}
    for name, text in (texts | {"device": str(run.device)}).items():
        file.attrs[name] = np.bytes_(text)
    file.attrs["converged"] = int(run.converged)
    file.attrs["shape"] = posterior.shape
    file.create_group("priors").attrs.update(asdict(setting.priors))
    for item in fields(Names):
        hdf5.write_array(file, item.name, getattr(posterior.names, item.name))
    history, phi = file.create_group("history"), file.create_group("phi")
    for name in ("elbo", "seconds"):
        hdf5.write_array(history, name, np.array(getattr(run, name), np.float64))
    for name, values in to_phi(posterior.state).items():
        hdf5.write_array(phi, name, values)


def read_posterior(file: h5py.File) -> Posterior:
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
    )
    required = (hdf5.read_array(file, name) for name in ("period", "period_labels"))
    names = Names(*required, *(hdf5.read_optional(file, item.name) for item in fields(Names)[2:]))
    phi = {name: hdf5.read_array(file["phi"], name) for name in file["phi"]}
    return Posterior(from_phi(phi, names, int(attributes["shape"][1]), setting), setting, names, run)


def write_model(path: PathLike, posterior: Posterior) -> None:
    with hdf5.writing(path, "model", VERSION) as file:
        write_posterior(file, posterior)


def read_model(path: PathLike) -> Posterior:
    with hdf5.reading(path) as file:
        if hdf5.kind_of(file) != "model":
            raise ValueError("this is not a saved model; a corpus opens with tpf_fast.read_corpus")
        hdf5.check_version(file, VERSION)
        return read_posterior(file)
