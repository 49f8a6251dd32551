"""These functions say what must be the same for a fit to resume from a checkpoint. The names are stored."""

import zlib
from dataclasses import asdict, replace
from typing import Any

from tpf_fast.core.options import TIGHT, Options, Problem
from tpf_fast.core.posterior import Posterior

DEFAULTS = {"the edition of the defaults": 2}  # the first release's checkpoints lack this
_KEYWORDS, _NONE = "the checksum of the keywords", "none"
OPTIONAL = dict.fromkeys([_KEYWORDS, "share_prior"], _NONE)  # what a checkpoint that is silent on these means


def with_first_defaults(options: Options, stored: dict[str, str]) -> Options:
    """Return what a call meant when it wrote a checkpoint under the first release: a spectral start, a tight stop."""
    was_default = (options.init, stored.get("init")) == ("consensus", "spectral")
    return replace(
        options, init="spectral" if was_default else options.init, tol=TIGHT if options.tol is None else options.tol
    )


def _checksum(content: Any) -> str:
    return f"{zlib.crc32(content):08x}"


def of_options(options: Options) -> dict[str, object]:
    setting, init = options.setting, options.init
    if isinstance(init, Posterior):
        init = f"the model {_checksum(init.terms.fingerprint())}"
    identity = {
        "model": options.model,
        "K": options.K,
        "solver": options.solver_name,
        "init": init,
        "seed": options.seed,
    }
    identity |= {"dynamics": setting.dynamics, "covariance": setting.covariance, **asdict(setting.priors)}
    identity |= {_KEYWORDS: _checksum(repr(options.keywords).encode()) if options.keywords else _NONE}
    identity |= {"share_prior": ", ".join(options.share_prior or ()) or _NONE}
    return identity | (asdict(options.adam) if options.adam else {})


def of_sizes(problem: Problem) -> dict[str, object]:
    sizes = {"documents": len(problem.names.period), "terms": problem.shards.terms, "periods": problem.shards.periods}
    return {f"the number of {name}": size for name, size in sizes.items()}


def of_corpus(problem: Problem) -> dict[str, object]:
    names = problem.names
    texts = {"period labels": names.period_labels, "vocabulary": names.vocabulary}
    texts |= {"authors": names.author} if problem.options.model == "DPF" else {}
    sums = {name: _checksum(repr(None if x is None else x.tolist()).encode()) for name, x in texts.items()}
    sums |= {"documents' periods": _checksum(names.period.astype("<i4")), "counts": f"{problem.shards.checksum():08x}"}
    if problem.share_prior:
        sums["share prior's cells"] = _checksum(problem.share_prior.cell.astype("<i4"))
    return {f"the checksum of the {name}": value for name, value in sums.items()}
