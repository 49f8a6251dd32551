"""A checkpoint resumes under the defaults of the release that began it.

What must be the same for a fit to resume is its identity. Its names are stored in the file, and shown in errors.
"""

from dataclasses import replace

from tpf_fast.engine.settings import TIGHT, Priors
from tpf_fast.fitted.options import Options

EDITION = {"the edition of the defaults": 2}  # the first release's checkpoints lack this
_LATER_ENTRIES = {"the checksum of the keywords": "none", "share_prior": "none", "paths": "all"}


def completed(identity: dict[str, str]) -> dict[str, str]:
    """Add what an earlier release's silence meant."""
    return _LATER_ENTRIES | identity


def is_of_first_release(identity: dict[str, str]) -> bool:
    return bool(identity) and EDITION.keys().isdisjoint(identity)


def as_it_began(options: Options, identity: dict[str, str]) -> Options:
    """Take the checkpoint's choices wherever the call leaves them to us."""
    if is_of_first_release(identity):  # which had a spectral start and a tight stop
        if (options.init, identity.get("init")) == ("consensus", "spectral"):
            options = replace(options, init="spectral")
        if options.tol is None:
            options = replace(options, tol=TIGHT)
    earlier_priors = Priors(a_theta=0.15) if options.keywords else Priors()  # whatever K was
    if options.priors is None and identity.get("a_theta") == str(earlier_priors.a_theta):
        options = replace(options, priors=earlier_priors)
    return replace(options, paths=identity["paths"]) if options.paths == "auto" else options
