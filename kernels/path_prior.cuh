// The autoregressive prior of one path, in registers; the twin of engine/cpu/path_prior.py.
#include "path_grid.cuh"
#include "special.cuh"

struct Covariance {
    float var, lag;
};

// With x = h - mu: E of x[0]^2 + sum (x[t] - x[t-1])^2, of sum (x[t] - x[t-1]) x[t-1], and of sum x[t-1]^2.
struct Deviations {
    float steps, drift, level;
};

// Row t of L L', from the packed factor or from the standard deviations.
INLINE long long diagonal_entry(int t, PathModel model) { return model.full ? t * (t + 3LL) / 2 : t; }

INLINE Covariance covariance_of(Column factor, int t, PathModel model) {
    const long long end = diagonal_entry(t, model);
    Covariance result{factor[end] * factor[end], 0};
    for (long long i = model.full ? end - t : end; i < end; ++i) {
        result.var += factor[i] * factor[i];
        result.lag += factor[i] * factor[i - t];
    }
    return result;
}

INLINE void blend(float& value, float target, float rho) { value = rho * target + (1 - rho) * value; }

struct Prior {
    float mu, mu_var, delta_loc, delta_var, tau_rte, mu_mean, mu_precision, delta, delta_variance;

    INLINE explicit Prior(Column hyper)
        : mu(hyper[MU_LOC]), mu_var(hyper[MU_VAR]), delta_loc(hyper[DELTA_LOC]), delta_var(hyper[DELTA_VAR]),
          tau_rte(hyper[TAU_RTE]), mu_mean(hyper[MU_MEAN]), mu_precision(hyper[MU_PRECISION]),
          delta(hyper[DELTA_MEAN]), delta_variance(hyper[DELTA_VARIANCE]) {}

    INLINE void write(Column hyper) const {
        hyper[MU_LOC] = mu;
        hyper[MU_VAR] = mu_var;
        hyper[DELTA_LOC] = delta_loc;
        hyper[DELTA_VAR] = delta_var;
        hyper[TAU_RTE] = tau_rte;
        hyper[DELTA_MEAN] = delta;
        hyper[DELTA_VARIANCE] = delta_variance;
    }

    INLINE float tau(PathModel model) const { return model.tau_shp / tau_rte; }

    // P[t,t].
    INLINE float precision(bool last, PathModel model) const {
        return last ? tau(model) : tau(model) * (1 + delta * delta + delta_variance);
    }

    // Returns delta's entropy up to a constant.
    INLINE float refresh_delta_moments(PathModel model) {
        Moments moments{delta_loc, delta_var, model.dynamics == AR ? 0.5f * logf(delta_var) : 0};
        if (model.dynamics == STATIONARY) moments = truncated_moments(delta_loc, delta_var);
        delta = moments.mean;
        delta_variance = moments.variance;
        return moments.entropy;
    }

    // Calls covariance(t) once for each period, in order.
    template <class Function>
    INLINE Deviations deviations(Column loc, int T, Function covariance) const {
        float x = loc[0] - mu, v = covariance(0).var;
        Deviations sums{x * x + v + mu_var, 0, (T - 1) * mu_var};
        for (int t = 1; t < T; ++t) {
            const Covariance next = covariance(t);
            const float next_x = loc[t] - mu, step = next_x - x;
            sums.steps += step * step + ((next.var - next.lag) + (v - next.lag));
            sums.drift += step * x + (next.lag - v);
            sums.level += x * x + v;
            x = next_x;
            v = next.var;
        }
        return sums;
    }

    // E x' Delta x.
    INLINE float quadratic_form(Deviations sums) const {
        const float pull = 1 - delta;
        return sums.steps + 2 * pull * sums.drift + (pull * pull + delta_variance) * sums.level;
    }

    INLINE void update_mu(Column loc, int T, PathModel model, float rho) {
        const float first = loc[0] - mu, last = loc[T - 1] - mu, leak = (1 - delta) * (1 - delta) + delta_variance;
        float head = 0;
        for (int t = 0; t < T - 1; ++t) head += loc[t] - mu;
        const float variance = 1 / (mu_precision + tau(model) * (1 + (T - 1) * leak));
        const float slope = tau(model) * (first + (1 - delta) * (last - first) + leak * head) -
                            mu_precision * (mu - mu_mean);
        blend(mu, mu + variance * slope, rho);
        blend(mu_var, variance, rho);
    }

    // Move mu, delta and tau, in that order, the share rho of the way to their CAVI updates.
    template <class Function>
    INLINE Deviations update(Column loc, int T, Function covariance, PathModel model, float rho) {
        update_mu(loc, T, model, rho);
        const Deviations sums = deviations(loc, T, covariance);
        if (model.dynamics != RANDOM_WALK) {
            const float variance = 1 / (model.delta_precision + tau(model) * sums.level);
            const float pull = model.delta_precision * model.delta_mean + tau(model) * (sums.level + sums.drift);
            blend(delta_loc, variance * pull, rho);
            blend(delta_var, variance, rho);
            refresh_delta_moments(model);
        }
        blend(tau_rte, model.b_tau + 0.5f * quadratic_form(sums), rho);
        return sums;
    }

    // Log-prior plus entropy, without layout.path_constant and the entropy of h. Refreshes delta's moments.
    INLINE float bound(Deviations sums, PathModel model) {
        float result = refresh_delta_moments(model);
        if (model.dynamics != RANDOM_WALK) {
            const float offset = delta - model.delta_mean;
            result -= 0.5f * model.delta_precision * (offset * offset + delta_variance);
        }
        const float offset = mu - mu_mean, excess = tau_rte - model.b_tau;
        result += 0.5f * (logf(mu_var) - mu_precision * (offset * offset + mu_var));
        return result - model.tau_shp * (log1pf(excess / model.b_tau) + (0.5f * quadratic_form(sums) - excess) / tau_rte);
    }
};

// Reads a Markov chain's covariances for `Prior::deviations`. On the way it sums the log-determinant, and adds
// E exp(h) to the thread's totals.
struct MarkovReader {
    Column loc, var, lag, totals;
    Exposure exposure;
    bool full;
    float previous = 1, log_determinant = 0;

    INLINE Covariance next(int t) {
        const Covariance here{var[t], full && t ? lag[t] : 0};
        log_determinant += logf(fmaxf(here.var - here.lag * here.lag / previous, 1e-7f * here.var));
        previous = here.var;
        totals[t] += exposure.weight(t) * mean_exp(loc[t], here.var);
        return here;
    }
};
