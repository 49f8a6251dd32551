// One step of the paper's Algorithm 1, a thread for each path: CAVI for mu, delta and tau, the gradients of
// engine/cpu/adam_paths.py, and Adam. Zeroes `counts`, and adds the new E exp(h) to the totals in `bins`.
//
// loc, counts, weight: [T, stride]; factor: [entries, stride], L row by row or only its diagonal;
// moments: [T + entries, 2, stride]; exposure: [T, K]. Three planes of scratch.
#include "path_prior.cuh"

struct Adam {
    Column moments;
    float rate;

    // Update an entry's averages and return its step.
    INLINE float step(long long entry, float gradient) const {
        const float first = BETA_1 * moments[2 * entry] + SHARE_1 * gradient;
        const float second = BETA_2 * moments[2 * entry + 1] + SHARE_2 * gradient * gradient;
        moments[2 * entry] = first;
        moments[2 * entry + 1] = second;
        return rate * first / (sqrtf(second) + EPSILON);
    }
};

// Step row t of L and return its new variance. `diagonal` is that of diag(lam) + P, and `coupling` is -P[t,t+1].
// `above` holds the row before as it was, and is left holding this one.
INLINE float step_factor_row(Column factor, Column above, int t, int T, float diagonal, float coupling, Adam adam,
                             PathModel model) {
    const long long end = diagonal_entry(t, model);
    const auto below = [&](long long i) { return model.full && t < T - 1 ? factor[i + t + 1] : 0; };
    float variance = 0;
    if (model.full) {
        for (int j = 0; j < t; ++j) {
            const long long i = end - t + j;
            const float old = factor[i];
            const float entry = old + adam.step(T + i, coupling * (above[j] + below(i)) - diagonal * old);
            above[j] = old;
            factor[i] = entry;
            variance += entry * entry;
        }
        above[t] = factor[end];
    }
    // L[t,t] = least + softplus(x), and x is never stored: slope = sigmoid(x) gives the rise.
    const float least = model.full ? FULL_FLOOR : 0, old = factor[end], slope = -expm1f(least - old);
    const float step = adam.step(T + end, (1 / old - diagonal * old + coupling * below(end)) * slope);
    const float entry = fmaxf(old + log1pf(slope * expm1f(step)), least + 1e-12f);
    factor[end] = entry;
    return variance + entry * entry;
}

extern "C" __global__ void __launch_bounds__(THREADS, 4) adam_paths(
    PathModel model, PathGrid grid, float* loc, float* hyper, const float* __restrict__ weight /* or null */,
    float* overflow /* or null */, long long* bins, float* factor, float* moments, float* counts,
    const double* __restrict__ exposure, float rho, float rate) {
    const Workspace work(overflow, grid, nullptr, bins);
    const int T = grid.periods;
    work.each_path(model, [&](long long n, int k) {
        const auto column = [&](float* values) { return Column{values + n, grid.stride}; };
        const Column m = column(loc), L = column(factor), c = column(counts), var = work.plane(1);
        const Exposure S{exposure, weight, model.topics, k, grid.stride, n};
        const Adam adam{column(moments), rate};
        const auto covariance = [&](int t) {
            const Covariance here = covariance_of(L, t, model);
            var[t] = here.var;
            return here;
        };
        Prior prior(column(hyper));
        prior.update(m, T, covariance, model, rho);
        prior.write(column(hyper));

        const float tau = prior.tau(model);
        float residual = m[0] - prior.mu;
        for (int t = 0; t < T; ++t) {
            const float old = m[t], lam = S[t] * mean_exp(old, var[t]);
            float pull = residual;
            if (t < T - 1) {
                residual = (m[t + 1] - prior.mu) - prior.delta * (old - prior.mu);
                pull += prior.delta_variance * (old - prior.mu) - prior.delta * residual;
            }
            const float moved = old + adam.step(t, c[t] - lam - tau * pull);
            m[t] = moved;
            c[t] = 0;
            const float diagonal = lam + prior.precision(t == T - 1, model);
            const float variance = step_factor_row(L, work.plane(2), t, T, diagonal, tau * prior.delta, adam, model);
            work.plane(0)[t] += S.weight(t) * mean_exp(moved, variance);
        }
    });
    work.fold_totals(model);
}
