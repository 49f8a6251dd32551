"""A slow, dense, float64 transcription of the paper. It shares no code with the product.

`p` is a dict of arrays under the names and axis order of the golden files; `Case` holds the rest.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.special import digamma, gammaln, softmax, xlogy


@dataclass
class Case:
    y: np.ndarray  # [D, V]
    period: np.ndarray
    dynamics: str
    covariance: str
    priors: object
    author: np.ndarray | None = None
    mu_prior: tuple | None = None  # the terms' means and sds [K, V], where keywords set them
    shapes: np.ndarray | None = None  # of theta's prior [D, K], where a share prior sets them


def mu_prior(case, side):
    return case.mu_prior if side == "h" and case.mu_prior else (case.priors.mu_mean, case.priors.mu_sd)


def theta_shapes(case):
    return case.priors.a_theta if case.shapes is None else np.asarray(case.shapes, float)


def names(side):
    """How the arrays of the h paths or of DPF's g paths are called."""
    return {"loc": f"{side}_loc", "cov": f"{side}_cov"} | {
        name: name if side == "h" else f"g_{name}"
        for name in ("mu_loc", "mu_var", "delta_loc", "delta_var", "tau_shp", "tau_rte")
    }


def sides(p):
    return [side for side in "hg" if f"{side}_loc" in p]


def paths(p, side):
    return SimpleNamespace(**{field: np.asarray(p[name], float) for field, name in names(side).items()})


def diagonal(matrices):
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def gamma_moments(p, name):
    shp, rte = np.asarray(p[f"{name}_shp"], float), np.asarray(p[f"{name}_rte"], float)
    return shp / rte, digamma(shp) - np.log(rte)


def gamma_entropy(p, name):
    return stats.gamma(np.asarray(p[f"{name}_shp"], float), scale=1 / np.asarray(p[f"{name}_rte"], float)).entropy()


def truncated(loc, var):
    """Mean, variance, entropy and mass of a normal on [-1, 1], in closed form."""
    sd = np.sqrt(var)
    a, b = (-1 - loc) / sd, (1 - loc) / sd
    mass = np.where(a > 0, stats.norm.sf(a) - stats.norm.sf(b), stats.norm.cdf(b) - stats.norm.cdf(a))
    shift = (stats.norm.pdf(a) - stats.norm.pdf(b)) / mass
    tilt = (a * stats.norm.pdf(a) - b * stats.norm.pdf(b)) / mass
    return loc + sd * shift, var * (1 + tilt - shift**2), np.log(np.sqrt(2 * np.pi * np.e) * sd * mass) + tilt / 2, mass


def delta_moments(case, c):
    if case.dynamics == "stationary":
        return truncated(c.delta_loc, c.delta_var)[:2]
    return c.delta_loc, c.delta_var


def expected_delta_matrix(case, c):
    T = c.loc.shape[-1]
    mean, variance = (x[..., None, None] for x in delta_moments(case, c))
    return np.eye(T) + (mean**2 + variance) * np.diag(np.arange(T) < T - 1) - mean * (np.eye(T, k=1) + np.eye(T, k=-1))


def second_moment(c):
    """E (h - mu)(h - mu)'."""
    x = c.loc - c.mu_loc[..., None]
    return c.cov + x[..., :, None] * x[..., None, :] + c.mu_var[..., None, None]


def beta(p):
    if "beta_shp" in p:
        return gamma_moments(p, "beta")[0][..., None]
    return np.exp(p["h_loc"] + diagonal(p["h_cov"]) / 2)


def term_factor(case, p):
    """E exp(h), E h and the plug-in value for each document, [D, K, V]."""
    log = gamma_moments(p, "beta")[1][..., None] if "beta_shp" in p else np.asarray(p["h_loc"], float)
    return (
        x[:, :, case.period].transpose(2, 0, 1) for x in (beta(p), log, beta(p) if "beta_shp" in p else np.exp(log))
    )


def document_factor(case, p):
    """E theta, E log theta and the plug-in value, [D, K]."""
    if "g_loc" in p:
        loc, var = (x[case.author, :, case.period] for x in (np.asarray(p["g_loc"], float), diagonal(p["g_cov"])))
        return np.exp(loc + var / 2), loc, np.exp(loc)
    mean, log = gamma_moments(p, "theta")
    return mean, log, mean


def rates(case, p):
    """Expected counts by topic, expected rates, expected log rates and responsibilities, all [D, K, V]."""
    (theta, log_theta, _), (mean, log, _) = document_factor(case, p), term_factor(case, p)
    log_rate = log_theta[:, :, None] + log
    responsibility = softmax(log_rate, axis=1)
    return case.y[:, None, :] * responsibility, theta[:, :, None] * mean, log_rate, responsibility


def gamma_log_prior(mean, log, shape, rate, log_rate):
    return np.sum(shape * log_rate - gammaln(shape) + (shape - 1) * log - rate * mean)


def normal_log_prior(mean, variance, centre, sd):
    return np.sum(stats.norm(centre, sd).logpdf(mean) - variance / (2 * sd**2))


def path_terms(case, p, side):
    c, pr = paths(p, side), case.priors
    T, tau_name = c.loc.shape[-1], names(side)["tau_shp"].removesuffix("_shp")
    tau, log_tau = gamma_moments(p, tau_name)
    quadratic = np.sum(expected_delta_matrix(case, c) * second_moment(c), axis=(-2, -1))
    prior = np.sum(T / 2 * (log_tau - np.log(2 * np.pi)) - tau / 2 * quadratic)
    prior += gamma_log_prior(tau, log_tau, pr.a_tau, pr.b_tau, np.log(pr.b_tau))
    prior += normal_log_prior(c.mu_loc, c.mu_var, *mu_prior(case, side))
    entropy = np.linalg.slogdet(2 * np.pi * np.e * c.cov)[1].sum() / 2 + gamma_entropy(p, tau_name).sum()
    entropy += stats.norm(0, np.sqrt(c.mu_var)).entropy().sum()
    if case.dynamics != "random_walk":
        prior += normal_log_prior(*delta_moments(case, c), pr.delta_mean, pr.delta_sd)
    if case.dynamics == "ar":
        entropy += stats.norm(0, np.sqrt(c.delta_var)).entropy().sum()
    if case.dynamics == "stationary":
        prior -= c.mu_loc.size * np.log(truncated(pr.delta_mean, pr.delta_sd**2)[3])
        entropy += truncated(c.delta_loc, c.delta_var)[2].sum()
    return np.array([prior, entropy])


def hierarchical_gamma_terms(case, p, name, rate_name):
    pr = case.priors
    mean, log = gamma_moments(p, name)
    rate, log_rate = gamma_moments(p, rate_name)
    shaped = (rate[:, None], log_rate[:, None]) if name == "theta" else (rate, log_rate)
    prior = gamma_log_prior(mean, log, theta_shapes(case), *shaped)
    prior += gamma_log_prior(rate, log_rate, pr.a_xi, pr.b_xi, np.log(pr.b_xi))
    return np.array([prior, gamma_entropy(p, name).sum() + gamma_entropy(p, rate_name).sum()])


def criteria(case, p):
    counts, rate, log_rate, responsibility = rates(case, p)
    reconstruction = np.sum(counts * log_rate - xlogy(counts, responsibility) - rate) - gammaln(case.y + 1.0).sum()
    parts = [path_terms(case, p, side) for side in sides(p)]
    parts += [
        hierarchical_gamma_terms(case, p, name, rate_name)
        for name, rate_name in (("theta", "xi"), ("beta", "eta"))
        if f"{name}_shp" in p
    ]
    log_prior, entropy = sum(parts)
    at_mean = np.einsum("dk,dkv->dv", document_factor(case, p)[2], list(term_factor(case, p))[2])
    loglik = stats.poisson(at_mean).logpmf(case.y).sum()
    elbo = reconstruction + log_prior + entropy
    return {
        "reconstruction": reconstruction,
        "log_prior": log_prior,
        "entropy": entropy,
        "elbo": elbo,
        "loglik_at_mean": loglik,
        "vaic": -2 * loglik + 2 * (2 * loglik - 2 * reconstruction),
        "vbic": -2 * elbo + 2 * log_prior,
    }


def by_period(case, values, T):
    """Sum [D, K, V] over each period's documents, to [K, V, T]."""
    return np.einsum("dkv,dt->kvt", values, np.eye(T)[case.period])


def gradients(case, p, side="h", rows=slice(None), scale=1.0):
    """Of the ELBO in the location and the Cholesky factor, with the data terms of `rows` times `scale`."""
    c = paths(p, side)
    T = c.loc.shape[-1]
    weight = np.zeros(len(case.y))
    weight[rows] = scale
    counts, rate = (x * weight[:, None, None] for x in rates(case, p)[:2])
    if side == "h":
        counts, rate = by_period(case, counts, T), by_period(case, rate, T)
    else:
        cells = np.eye(len(c.loc))[case.author], np.eye(T)[case.period]
        counts, rate = (np.einsum("dk,da,dt->akt", x.sum(axis=2), *cells) for x in (counts, rate))
    precision = (c.tau_shp / c.tau_rte)[..., None, None] * expected_delta_matrix(case, c)
    factor = np.linalg.cholesky(c.cov)
    location = counts - rate - np.einsum("...st,...t->...s", precision, c.loc - c.mu_loc[..., None])
    dense = -(precision + rate[..., None] * np.eye(T)) @ factor + np.eye(T) / diagonal(factor)[..., None]
    return location, np.tril(dense) if case.covariance == "full" else dense * np.eye(T)


def cavi_theta(case, p):
    mean = next(term_factor(case, p))
    return {
        "theta_shp": theta_shapes(case) + rates(case, p)[0].sum(axis=2),
        "theta_rte": gamma_moments(p, "xi")[0][:, None] + mean.sum(axis=2),
    }


def cavi_xi(case, p):
    theta = gamma_moments(p, "theta")[0]
    shape = case.priors.a_xi + theta.shape[1] * case.priors.a_theta
    return {"xi_shp": np.full(len(theta), shape), "xi_rte": case.priors.b_xi + theta.sum(axis=1)}


def cavi_mu(case, p, side="h"):
    c, (mean, sd) = paths(p, side), mu_prior(case, side)
    precision = (c.tau_shp / c.tau_rte)[..., None] * expected_delta_matrix(case, c).sum(axis=-1)
    var = 1 / (sd**-2 + precision.sum(axis=-1))
    loc = var * (mean / sd**2 + np.sum(precision * c.loc, axis=-1))
    return {names(side)["mu_loc"]: loc, names(side)["mu_var"]: var}


def cavi_delta(case, p, side="h"):
    if case.dynamics == "random_walk":
        return {}
    c, pr = paths(p, side), case.priors
    tau, moment = c.tau_shp / c.tau_rte, second_moment(c)
    var = 1 / (pr.delta_sd**-2 + tau * diagonal(moment)[..., :-1].sum(axis=-1))
    loc = var * (pr.delta_mean / pr.delta_sd**2 + tau * np.trace(moment, 1, -2, -1))
    return {names(side)["delta_loc"]: loc, names(side)["delta_var"]: var}


def cavi_tau(case, p, side="h"):
    c, pr = paths(p, side), case.priors
    rte = pr.b_tau + np.sum(expected_delta_matrix(case, c) * second_moment(c), axis=(-2, -1)) / 2
    return {names(side)["tau_shp"]: np.full(rte.shape, pr.a_tau + c.loc.shape[-1] / 2), names(side)["tau_rte"]: rte}


def prevalence(case, p):
    words = by_period(case, rates(case, p)[1], beta(p).shape[-1]).sum(axis=1)
    return words / words.sum(axis=0)


def frex(p, w=0.5):
    def ecdf(x):
        return np.mean(x[:, None, :, :] <= x[:, :, None, :], axis=2)

    return 1 / ((1 - w) / ecdf(beta(p)) + w / ecdf(beta(p) / beta(p).sum(axis=0)))


def perplexity(case, p, heldout):
    rate = rates(case, p)[1].sum(axis=1)
    return np.exp(-np.sum(heldout * np.log(rate / rate.sum(axis=1, keepdims=True))) / heldout.sum())


def adam_steps(case, p, batches, learning_rate=0.01, kappa=0.51, delay=0):
    """Algorithm 1 over the given batches of rows."""
    p = {name: np.array(values, float) for name, values in p.items()}
    floor = 1e-5 if case.covariance == "full" else 0
    averages = {}

    def adam(name, gradient, s):
        first, second = averages.get(name, (0, 0))
        averages[name] = first, second = 0.9 * first + 0.1 * gradient, 0.999 * second + 0.001 * gradient**2
        return learning_rate * np.sqrt(1 - 0.999**s) / (1 - 0.9**s) * first / (np.sqrt(second) + 1e-7)

    for s, rows in enumerate(batches, 1):
        rho = (s + delay) ** -kappa
        for update in (cavi_theta, cavi_xi) if "theta_shp" in p else ():
            for name, values in update(case, p).items():
                p[name][rows] = values[rows]
        for side in sides(p):
            for update in (cavi_mu, cavi_delta, cavi_tau):
                p |= {name: rho * values + (1 - rho) * p[name] for name, values in update(case, p, side).items()}
        found = {side: gradients(case, p, side, rows, len(case.y) / len(rows)) for side in sides(p)}
        for side, (location, gradient) in found.items():
            p[f"{side}_loc"] += adam(f"{side}_loc", location, s)
            raw = np.linalg.cholesky(p[f"{side}_cov"])
            t = np.arange(raw.shape[-1])
            raw[..., t, t] = np.log(np.expm1(raw[..., t, t] - floor))
            gradient[..., t, t] /= 1 + np.exp(-raw[..., t, t])
            raw += adam(f"{side}_chol", gradient, s)
            raw[..., t, t] = floor + np.logaddexp(0, raw[..., t, t])
            p[f"{side}_chol"], p[f"{side}_cov"] = raw, raw @ raw.swapaxes(-1, -2)
    return p


def symmetrised_kl(mean_x, cov_x, mean_y, cov_y):
    """Between multivariate normals, over the leading axes."""
    x, y, gap = np.linalg.inv(cov_x), np.linalg.inv(cov_y), mean_y - mean_x
    traces = np.einsum("...ij,...ji", y, cov_x) + np.einsum("...ij,...ji", x, cov_y)
    return (np.einsum("...i,...ij,...j", gap, x + y, gap) + traces - 2 * gap.shape[-1]) / 4


def dtc(p):
    loc, cov = p["h_loc"], p["h_cov"]
    mean, var = loc[..., None], diagonal(cov)[..., None, None]
    return {
        "dtc_time": symmetrised_kl(mean[:, :, :-1], var[:, :, :-1], mean[:, :, 1:], var[:, :, 1:]).sum(axis=1),
        "dtc_topics_by_time": symmetrised_kl(mean[:, None], var[:, None], mean, var).sum(axis=2),
        "dtc_topics": symmetrised_kl(loc[:, None], cov[:, None], loc, cov).sum(axis=2) / loc.shape[-1],
    }
