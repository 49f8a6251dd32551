// One pass over documents that are sorted by period, a warp for each. Adds their share of the ELBO as it
// stands to `bins`. With `update`, takes CAVI steps in theta and xi and adds the new E theta to the totals there.
// Of a long document it takes the first `cut` counts, and the rest by topic from document_tails.cu.
//
// shp, rte: [documents, K]; held_totals, term_totals: [T, K]. gamma_row.cuh explains the rates.
// If there is a `cell` [documents], it picks rows of the prior's `shapes` [cells, 2, K], for the ELBO and for the
// update, and of `words` [cells, K], which gets the counts by topic.
#include "gamma_row.cuh"
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) document_pass(
    long long documents, const long long* __restrict__ indptr, const int* __restrict__ indices,
    const int* __restrict__ data, const int* __restrict__ period, float* shp,
    const float* __restrict__ rte /* or null */, const double* __restrict__ held_totals, float* held_xi, float* xi_rte,
    const double* __restrict__ term_totals, GammaModel model, int update, TableShape shape,
    const float* __restrict__ table, const float* __restrict__ peaks, long long* sums /* or null */, long long* bins,
    long long cut, const int* __restrict__ tail, float* tails, const int* __restrict__ cell /* or null */,
    const float* __restrict__ shapes /* or null */, double* words /* or null */) {
    const int K = model.topics;
    const SweptTable thetas{shp, rte, held_totals, held_xi, xi_rte, K};
    double share = 0;
    for (long long d = warp_in_grid(); d < documents;) {
        const int t = period[d];
        const long long c = cell ? cell[d] : 0;
        const Row beta = load(term_totals + t * K, K);
        Row exposure = splat(0), assigned = splat(0);
        for (; d < documents && period[d] == t && (!cell || cell[d] == c); d += warps_in_grid()) {
            GammaRow theta = thetas.read(d, t);
            const Row logs = theta.mean_log(model, share);
            if (cell) share += lane_total(load(shapes + 2 * c * K, K) * logs);
            const Weights e = relative_exp(logs, K);
            share -= lane_total(theta.mean(K) * beta);
            const bool is_long = indptr[d + 1] - indptr[d] > cut;
            const long long end = is_long ? indptr[d] + cut : indptr[d + 1];
            Row counts = allocate(e, t, indptr[d], end, indices, data, shape, table, peaks, sums, share);
            if (!update) continue;
            const int pieces = is_long ? int((indptr[d + 1] - indptr[d] - 1) / cut) : 0;
            for (int i = 0; i < pieces; ++i) counts = counts + load(tails + (long long)(tail[d] + i) * K, K);
            assigned = assigned + counts;
            if (cell) counts = counts + load(shapes + (2 * c + 1) * K, K, 1);
            theta.update(counts, beta, model);
            thetas.write(d, theta);
            exposure = exposure + theta.mean(K);
        }
        if (update) add_totals(bins, t, K, exposure);
        if (update && cell) add_cell_words(words + c * K, K, assigned);
    }
    add_bound(bins, share);
}
