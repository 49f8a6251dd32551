// One pass over documents that are sorted by period, a warp for each. Adds their share of the ELBO as it
// stands to `bound`. With `update`, takes CAVI steps in theta and xi and adds the new E theta to `totals`.
// Of a long document it takes the first `cut` counts, and the rest by topic from document_tails.cu.
//
// shp, rte: [documents, K]; term_totals, totals: [T, K].
#include "gamma_row.cuh"
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) document_pass(
    long long documents, const long long* __restrict__ indptr, const int* __restrict__ indices,
    const int* __restrict__ data, const int* __restrict__ period, float* shp, float* rte, float* xi_rte,
    const double* __restrict__ term_totals, GammaModel model, int update, TableShape shape,
    const float* __restrict__ table, const float* __restrict__ peaks, float* sums, double* totals, double* bound,
    long long cut, const int* __restrict__ tail, float* tails) {
    const int K = model.topics;
    const GammaTable thetas{shp, rte, xi_rte, K};
    double share = 0;
    for (long long d = warp_in_grid(); d < documents;) {
        const int t = period[d];
        const Row beta = load(term_totals + t * K, K);
        Row exposure = splat(0);
        for (; d < documents && period[d] == t; d += warps_in_grid()) {
            GammaRow theta = thetas.read(d);
            const Weights e = relative_exp(theta.mean_log(model, share), K);
            share -= lane_total(theta.mean(K) * beta);
            const bool is_long = indptr[d + 1] - indptr[d] > cut;
            const long long end = is_long ? indptr[d] + cut : indptr[d + 1];
            Row counts = allocate(e, t, indptr[d], end, indices, data, shape, table, peaks, update, sums, share);
            if (!update) continue;
            if (is_long) counts = counts + load(tails + (long long)tail[d] * K, K);
            theta.update(counts, beta, model);
            thetas.write(d, theta);
            exposure = exposure + theta.mean(K);
        }
        if (update) add_atomically(totals + t * K, K, exposure);
    }
    add_block_sum(bound, share);
}
