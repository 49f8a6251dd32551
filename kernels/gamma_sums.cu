// The terms of static Poisson factorisation, a warp for each. Takes a CAVI step if there is an `exposure` [K].
// Writes E log beta to `loc`, and adds E beta [K] and the log-prior plus entropy to `bins`.
//
// shp, rte, counts, loc: [terms, K].
#include "exact.cuh"
#include "gamma_row.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) gamma_sums(
    long long terms, float* shp, float* rte, float* eta_rte, const float* __restrict__ counts,
    const double* __restrict__ exposure /* or null */, GammaModel model, float* __restrict__ loc, long long* bins) {
    const int K = model.topics;
    const GammaTable betas{shp, rte, eta_rte, K};
    double share = 0;
    Row sum = splat(0);
    for (long long v = warp_in_grid(); v < terms; v += warps_in_grid()) {
        GammaRow beta = betas.read(v);
        if (exposure) {
            beta.update(load(counts + v * K, K), load(exposure, K), model);
            betas.write(v, beta);
        }
        store(loc + v * K, K, beta.mean_log(model, share));
        sum = sum + beta.mean(K);
    }
    add_totals(bins, 0, K, sum);
    add_bound(bins, share);
}
