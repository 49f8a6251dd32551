"""What a user chooses: priors, dynamics and covariance family."""

import math
from dataclasses import dataclass, field, fields

from tpf_fast.basics.checks import check_choice, check_integer, check_number
from tpf_fast.basics.pickles import portable

DYNAMICS = ("random_walk", "ar", "stationary")
COVARIANCES = ("diagonal", "full")
PATHS = ("auto", "all", "used")
STARTS = ("consensus", "spectral", "random", "embeddings")
MAX_TOPICS = 1024
MAX_STARTS = 10_000
TIGHT = 1e-4  # the tolerance for comparing ELBOs, and the default of all but Newton's paths
PAPERS_SIZE = 10**7  # topics times terms times periods
PAPERS_TOPICS = 25  # up to here, the default priors are the paper's

# Periods without documents can carry variances whose exp() would overflow. Capping the exponent keeps
# sums over the vocabulary inside float32; no period with data comes near it.
MAX_LOG_MEAN = 70.0


# Both factors of a responsibility are divided by their largest over the topics and held above
# exp(LOG_FLOOR), so that their product is neither zero nor denormal.
LOG_FLOOR = -40.0

# In a guess at the topics, no term's weight or count in a topic is less.
LEAST_WEIGHT = 1e-12

BETA_1, BETA_2 = 0.9, 0.999  # Adam's, as the paper's authors run it


@portable
@dataclass(frozen=True)
class Priors:
    """Hyperparameters, with the paper's defaults. Gamma distributions take (shape, rate).

    Parameters
    ----------
    a_theta : float
        A document's topic intensities: theta ~ Gamma(a_theta, xi).
    a_xi, b_xi : float
        A document's rate: xi ~ Gamma(a_xi, b_xi).
    a_tau, b_tau : float
        The precision of a path's steps: tau ~ Gamma(a_tau, b_tau).
    mu_mean, mu_sd : float
        A path's level: mu ~ Normal(mu_mean, mu_sd**2).
    delta_mean, delta_sd : float
        A path's autoregressive coefficient: delta ~ Normal(delta_mean, delta_sd**2).
        A random walk fixes delta = 1 and ignores both.

    Notes
    -----
    Shapes, rates and standard deviations lie between 1e-6 and 1e6, `mu_mean` within 50 of zero and
    `delta_mean` within 10, which keeps the float32 kernels in range.
    """

    a_theta: float = 0.3
    a_xi: float = 0.3
    b_xi: float = 1
    a_tau: float = 0.3
    b_tau: float = 0.3
    mu_mean: float = 0
    mu_sd: float = 100
    delta_mean: float = 0.5
    delta_sd: float = 0.2

    def __post_init__(self) -> None:
        ranges = {"mu_mean": (-50, 50), "delta_mean": (-10, 10)}
        for name in (item.name for item in fields(self)):
            object.__setattr__(self, name, check_number(name, getattr(self, name), *ranges.get(name, (1e-6, 1e6))))


def default_priors(K: int, has_keywords: bool) -> Priors:
    """The paper's a_theta starves many small topics, and lets common words draw documents away from keywords."""
    usual = Priors().a_theta
    return Priors(a_theta=min(usual / 2 if has_keywords else usual, round(usual * math.sqrt(PAPERS_TOPICS / K), 3)))


@portable
@dataclass(frozen=True)
class Adam:
    """The paper's Algorithm 1, as a value for `solver`.

    Parameters
    ----------
    batch_size : int
        An epoch splits the documents at random into the fewest equal batches of at most this size.
    learning_rate : float
        Adam's, for the means and Cholesky factors of h. At most 1.
    kappa, delay : float
        Step s moves mu, delta and tau the share (s + delay)**-kappa of the way to their CAVI updates.
        kappa lies in (0.5, 1].
    """

    batch_size: int = 512
    learning_rate: float = 0.01
    kappa: float = 0.51
    delay: float = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "batch_size", check_integer("batch_size", self.batch_size, 1))
        for name, span in (("learning_rate", (1e-12, 1)), ("kappa", (0.5, 1)), ("delay", (0, 1e12))):
            object.__setattr__(self, name, check_number(name, getattr(self, name), *span))
        if self.kappa == 0.5:
            raise ValueError("kappa must be above 0.5, or the steps' noise never dies down")


@dataclass(frozen=True)
class Setting:
    """The model and its variational family; the paper's settings A to F."""

    dynamics: str = "random_walk"
    covariance: str = "diagonal"
    priors: Priors = field(default_factory=Priors)

    def __post_init__(self) -> None:
        check_choice("dynamics", self.dynamics, DYNAMICS)
        check_choice("covariance", self.covariance, COVARIANCES)
        if not isinstance(self.priors, Priors):
            raise TypeError(f"priors must be a tpf_fast.Priors, such as Priors(a_tau=10), not {self.priors!r}")

    @property
    def full(self) -> bool:
        return self.covariance == "full"


@dataclass(frozen=True)
class Recipe:
    """What a fit is to do with its counts."""

    K: int
    kind: str = "TPF"  # or PF or DPF
    setting: Setting = field(default_factory=Setting)
    all_paths: bool = True  # or only the pairs of topic and term that hold words get one
    adam: Adam | None = None  # None for the Newton solver
    start: str | None = "consensus"  # one of STARTS, or None if the terms are given
    starts: int | None = None  # the consensus's short fits; None chooses
    seed: int = 0
    epochs: int | None = None
    tol: float | None = None  # None for the early stop
    has_cells: bool = False  # of a share prior by period or group, under which a fit settles later
