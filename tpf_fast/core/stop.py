"""When a fit ends."""

from dataclasses import dataclass, replace

from tpf_fast.basics.checks import check_integer, check_number

TIGHT = 1e-4  # the tolerance for comparing ELBOs, and the default of all but Newton's paths
_EARLY = 2e-3  # from about here on, the paths of rare terms are overfitted
_OF_ALL_GAINS = 0.01
_FEWEST_EPOCHS = 10  # after a faint guess, the gains sag for some epochs before the topics part
FEWEST_WITH_SHARE_PRIOR = (
    30  # with a share prior: scarce topics give back the words of common ones long after they have parted
)


def _has_parted(elbo: list[float], fewest: int) -> bool:
    """Whether the topics have taken shape: the gains are small, falling, and dwarfed by those that came before.

    The last condition keeps a slow beginning from passing for the end, and gives few topics, which gain little
    in all, their due.
    """
    if len(elbo) < fewest:
        return False
    gain, previous, size = abs(elbo[-1] - elbo[-2]), elbo[-2] - elbo[-3], abs(elbo[-2])
    return gain < TIGHT * size or gain < min(_EARLY * size, previous, _OF_ALL_GAINS * (elbo[-1] - elbo[0]))


@dataclass(frozen=True)
class Stop:
    epochs: int | None
    tol: float | None  # None for the early stop
    fewest: int = _FEWEST_EPOCHS  # before the early stop

    def __post_init__(self) -> None:
        if self.epochs is not None:
            check_integer("epochs", self.epochs, 0)
        if self.tol is not None:
            check_number("tol", self.tol, 0, 1)

    def tight(self) -> "Stop":
        """With the tight tolerance, unless one was given."""
        return Stop(self.epochs, TIGHT if self.tol is None else self.tol)

    def nearly_settled(self, elbo: list[float]) -> bool:
        """Whether the epoch after these may be the last."""
        return replace(self, fewest=self.fewest - 1).settled(elbo)

    def settled(self, elbo: list[float]) -> bool:
        if self.tol is None:
            return _has_parted(elbo, self.fewest)
        return len(elbo) > 1 and abs(elbo[-1] - elbo[-2]) < self.tol * abs(elbo[-2])
