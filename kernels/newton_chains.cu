// One Newton update of every chain, a thread for each, fused with the sums of chain_sums.cu.
// backends/cpu/newton_chains.py explains the steps.
//
// loc, var, lag, counts, weight: [T, stride]; hyper: [HYPER_ROWS, stride]; exposure, totals: [T, K].
// Five planes of scratch.
#include "chain_prior.cuh"

struct NewtonChain {
    Column loc, var, lag, counts;
    Exposure exposure;
    Prior prior;
    ChainModel model;
    int T;

    INLINE float lam(int t) const { return exposure[t] * mean_exp(loc[t], var[t]); }

    // One step of factoring P + diag(H) from the last period back. Returns 1 / pivot.
    INLINE float eliminate(float curvature, float& carry) const {
        const float tau = prior.tau(model), diagonal = curvature + carry, inverse = 1 / (tau + diagonal);
        carry = tau * (prior.delta_variance + prior.delta * prior.delta * diagonal * inverse);
        return inverse;
    }

    // A joint step in m and mu: solve (P + H) u = gradient and (P + H) w = P 1, then move m by u + w dmu.
    INLINE void step_mean(Column curvatures, Column slopes, Column us, Column ws) {
        const float tau = prior.tau(model), delta = prior.delta, mu = prior.mu;
        float carry = 0, u = 0, w = 0, later_x = 0, later_one = 0, surplus = 0, x = loc[T - 1] - mu;
        for (int t = T - 1; t >= 0; --t) {
            const float previous_x = t ? loc[t - 1] - mu : 0;
            const float residual_x = x - delta * previous_x, residual_one = t ? 1 - delta : 1;
            const float expected = lam(t), c = counts[t], curvature = fmaxf(expected, 0.5f * (expected + c));
            const float inverse = eliminate(curvature, carry);
            us[t] = u = (c - expected + tau * (delta * u - residual_x - later_x)) * inverse;
            ws[t] = w = tau * (delta * w + residual_one + later_one) * inverse;
            curvatures[t] = curvature;
            slopes[t] = tau * delta * inverse;
            surplus += c - expected;
            later_x = prior.delta_variance * previous_x - delta * residual_x;
            later_one = prior.delta_variance - delta * residual_one;
            x = previous_x;
        }
        float schur = u = w = 0;
        for (int t = 0; t < T; ++t) {
            us[t] = u = us[t] + slopes[t] * u;
            ws[t] = w = ws[t] + slopes[t] * w;
            surplus -= curvatures[t] * u;
            schur += curvatures[t] * w;
        }
        const float mu_step =
            (surplus - prior.mu_precision * (mu - prior.mu_mean)) / (fmaxf(schur, 0) + prior.mu_precision);
        float rise = MAX_LOC_RISE;
        for (int t = 0; t < T; ++t) rise = fmaxf(rise, us[t] += ws[t] * mu_step);
        const float share = MAX_LOC_RISE / rise;
        for (int t = 0; t < T; ++t) loc[t] += share * us[t];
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

    // Move towards the inverse of P + diag(lam).
    INLINE void step_full(Column lams, Column best_var, Column best_lag) {
        float carry = 0, best = 0, trace = 0, peak = 0, rise = MAX_VAR_RISE;
        for (int t = T - 1; t >= 0; --t) best_var[t] = eliminate(lams[t] = lam(t), carry);
        for (int t = 0; t < T; ++t) {
            const float inverse = best_var[t], slope = prior.tau(model) * prior.delta * inverse;
            best_lag[t] = slope * best;
            best_var[t] = best = inverse + slope * slope * best;
            trace += lams[t] * best * best;
            peak = fmaxf(peak, best);
            rise = fmaxf(rise, best - var[t]);
        }
        const float share = fminf(1 / (1 + 0.5f * fminf(trace, peak)), MAX_VAR_RISE / rise);
        for (int t = 0; t < T; ++t) {
            blend(var[t], best_var[t], share);
            blend(lag[t], best_lag[t], share);
        }
    }
};

extern "C" __global__ void __launch_bounds__(THREADS) newton_chains(
    ChainModel model, ChainGrid grid, float* loc, float* hyper, const float* __restrict__ weight /* or null */,
    float* overflow /* or null */, double* totals, float* var, float* lag /* or null */, float* counts,
    const double* __restrict__ exposure, double* bound) {
    const Workspace work(overflow, grid);
    double share = 0;
    work.each_chain(model, [&](long long n, int k) {
        const auto column = [&](float* values) { return Column{values ? values + n : nullptr, grid.stride}; };
        NewtonChain chain{column(loc), column(var), column(lag), column(counts),
                          {exposure, weight, model.topics, k, grid.stride, n}, Prior(column(hyper)), model, grid.periods};
        chain.step_mean(work.plane(1), work.plane(2), work.plane(3), work.plane(4));
        if (model.full) {
            chain.step_full(work.plane(1), work.plane(2), work.plane(3));
        } else {
            chain.step_diagonal();
        }
        MarkovReader reader{chain.loc, chain.var, chain.lag, work.plane(0), chain.exposure, model.full != 0};
        const Deviations sums = chain.prior.update(chain.loc, chain.T, [&](int t) { return reader.next(t); }, model, 1);
        share += chain.prior.bound(sums, model) + 0.5f * reader.log_determinant;
        chain.prior.write(column(hyper));
    });
    work.fold_totals(model.topics, totals);
    add_block_sum(bound, share);
}
