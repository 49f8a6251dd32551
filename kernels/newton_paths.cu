// One Newton update of every path, a thread for each, fused with the sums of path_sums.cu.
// engine/cpu/newton_paths.py explains the steps.
//
// loc, var, lag, counts, weight: [T, stride]; hyper: [HYPER_ROWS, stride]; exposure: [T, K].
// Three planes of scratch.
#include "path_prior.cuh"

struct NewtonPath {
    Column loc, var, lag, counts;
    Exposure exposure;
    Prior prior;
    PathModel model;
    int T;

    INLINE float lam(int t) const { return exposure[t] * mean_exp(loc[t], var[t]); }

    // One step of factoring P + diag(H) from the last period back. Returns 1 / pivot.
    INLINE float eliminate(float curvature, float& carry) const {
        const float tau = prior.tau(model), diagonal = curvature + carry, inverse = 1 / (tau + diagonal);
        carry = tau * (prior.delta_variance + prior.delta * prior.delta * diagonal * inverse);
        return inverse;
    }

    // Entry t of P 1 / tau.
    INLINE float ones(int t) const {
        const float leak = 1 - prior.delta;
        return (t ? leak : 1) + (t < T - 1 ? prior.delta_variance - prior.delta * leak : 0);
    }

    // A joint step in m and mu. With A = P + H, m moves by A^-1 (gradient + P 1 dmu).
    //
    // dmu needs only 1' H A^-1 of those two vectors, which elimination gives without solving. So a first sweep finds
    // dmu and a second the step, and two planes of scratch are enough.
    INLINE void step_mean(Column first, Column second) {
        const float tau = prior.tau(model), delta = prior.delta, mu = prior.mu;
        float carry = 0, u = 0, w = 0, z = 0, later_x = 0, surplus = 0, schur = 0, x = loc[T - 1] - mu;
        for (int t = T - 1; t >= 0; --t) {
            const float previous_x = t ? loc[t - 1] - mu : 0, residual_x = x - delta * previous_x;
            const float expected = lam(t), c = counts[t], curvature = fmaxf(expected, 0.5f * (expected + c));
            const float inverse = eliminate(curvature, carry), pull = curvature + tau * delta * z;
            u = (c - expected + tau * (delta * u - residual_x - later_x)) * inverse;
            w = tau * (delta * w + ones(t)) * inverse;
            z = pull * inverse;
            first[t] = inverse;
            second[t] = u;
            surplus += c - expected - pull * u;
            schur += pull * w;
            later_x = prior.delta_variance * previous_x - delta * residual_x;
            x = previous_x;
        }
        const float mu_step =
            (surplus - prior.mu_precision * (mu - prior.mu_mean)) / (fmaxf(schur, 0) + prior.mu_precision);
        w = 0;
        for (int t = T - 1; t >= 0; --t) {
            w = tau * (delta * w + ones(t)) * first[t];
            second[t] += w * mu_step;
        }
        float step = 0, rise = MAX_LOC_RISE;
        for (int t = 0; t < T; ++t) {
            second[t] = step = second[t] + tau * delta * first[t] * step;
            rise = fmaxf(rise, step);
        }
        const float share = MAX_LOC_RISE / rise;
        for (int t = 0; t < T; ++t) loc[t] += share * second[t];
        prior.mu += share * mu_step;
    }

    // A Newton step on v = 1 / (P[t,t] + lam(v)).
    INLINE void step_diagonal() {
        for (int t = 0; t < T; ++t) {
            const float v = var[t], expected = lam(t), best = 1 / (expected + prior.precision(t == T - 1, model));
            const float damping = 0.5f * expected * best * best;
            var[t] = fminf((best + damping * v) / (1 + damping), v + MAX_VAR_RISE);
        }
    }

    // Move towards the inverse of P + diag(lam). Its variances are run through twice rather than stored.
    INLINE void step_full(Column lams, Column inverses) {
        const float coupling = prior.tau(model) * prior.delta;
        float carry = 0, best = 0, trace = 0, peak = 0, rise = MAX_VAR_RISE;
        for (int t = T - 1; t >= 0; --t) inverses[t] = eliminate(lams[t] = lam(t), carry);
        for (int t = 0; t < T; ++t) {
            const float slope = coupling * inverses[t];
            best = inverses[t] + slope * slope * best;
            trace += lams[t] * best * best;
            peak = fmaxf(peak, best);
            rise = fmaxf(rise, best - var[t]);
        }
        const float share = fminf(1 / (1 + 0.5f * fminf(trace, peak)), MAX_VAR_RISE / rise);
        best = 0;
        for (int t = 0; t < T; ++t) {
            const float slope = coupling * inverses[t];
            blend(lag[t], slope * best, share);
            blend(var[t], best = inverses[t] + slope * slope * best, share);
        }
    }
};

extern "C" __global__ void __launch_bounds__(THREADS, 4) newton_paths(
    PathModel model, PathGrid grid, float* loc, float* hyper, const float* __restrict__ weight /* or null */,
    float* overflow /* or null */, long long* bins, float* var, float* lag /* or null */, float* counts,
    const double* __restrict__ exposure, const int* __restrict__ topics /* or null */) {
    const Workspace work(overflow, grid, topics, bins);
    double share = 0;
    work.each_path(model, [&](long long n, int k) {
        const auto column = [&](float* values) { return Column{values ? values + n : nullptr, grid.stride}; };
        NewtonPath path{column(loc), column(var), column(lag), column(counts),
                          {exposure, weight, model.topics, k, grid.stride, n}, Prior(column(hyper)), model, grid.periods};
        path.step_mean(work.plane(1), work.plane(2));
        if (model.full) {
            path.step_full(work.plane(1), work.plane(2));
        } else {
            path.step_diagonal();
        }
        MarkovReader reader{path.loc, path.var, path.lag, work.plane(0), path.exposure, model.full != 0};
        const Deviations sums = path.prior.update(path.loc, path.T, [&](int t) { return reader.next(t); }, model, 1);
        share += path.prior.bound(sums, model) + 0.5f * reader.log_determinant;
        path.prior.write(column(hyper));
    });
    work.fold_totals(model);
    add_bound(bins, share);
}
