// Add the paths' share of the ELBO and their E exp(h) [T, K] to `bins`, a thread for each path,
// and refresh delta's moments. If there is a `factor` [entries, stride], first write `var` and `lag` from it.
//
// loc, var, lag, weight: [T, stride]; hyper: [HYPER_ROWS, stride]. One plane of scratch.
#include "path_prior.cuh"

extern "C" __global__ void __launch_bounds__(THREADS, 6) path_sums(
    PathModel model, PathGrid grid, float* loc, float* hyper, const float* __restrict__ weight /* or null */,
    float* overflow /* or null */, long long* bins, float* var, float* lag /* or null */, float* factor /* or null */,
    const int* __restrict__ topics /* or null */) {
    const Workspace work(overflow, grid, topics, bins);
    double share = 0;
    work.each_path(model, [&](long long n, int k) {
        const auto column = [&](float* values) { return Column{values ? values + n : nullptr, grid.stride}; };
        const Exposure exposure{nullptr, weight, model.topics, k, grid.stride, n};
        MarkovReader reader{column(loc), column(var), column(lag), work.plane(0), exposure, model.full != 0};
        Prior prior(column(hyper));
        float log_diagonal = 0;
        const Deviations sums = prior.deviations(reader.loc, grid.periods, [&](int t) {
            if (factor) {
                const Covariance here = covariance_of(column(factor), t, model);
                reader.var[t] = here.var;
                if (model.full) reader.lag[t] = here.lag;
                log_diagonal += logf(column(factor)[diagonal_entry(t, model)]);
            }
            return reader.next(t);
        });
        share += prior.bound(sums, model) + (factor ? log_diagonal : 0.5f * reader.log_determinant);
        prior.write(column(hyper));
    });
    work.fold_totals(model);
    add_bound(bins, share);
}
