// Take CAVI steps in theta and xi for the batch `rows`, then add its statistics under the new theta:
// the terms' counts to `sums` [T, stride], for batch_counts.cu, and E theta times `scale` to the totals in `bins`.
//
// The CSR arrays hold the whole corpus or, if `gathered`, the batch alone.
// cell, shapes and words are as in document_pass.cu.
#include "batch.cuh"
#include "gamma_row.cuh"

extern "C" __global__ void __launch_bounds__(THREADS, 2) batch_pass(
    const long long* __restrict__ rows, int gathered, const long long* __restrict__ indptr,
    const int* __restrict__ indices, const int* __restrict__ data, const int* __restrict__ period, float scale,
    long long stride, const float* __restrict__ loc, long long* sums, float unit, float* shp, float* rte, float* xi_rte,
    const double* __restrict__ term_totals, GammaModel model, long long* bins, const int* __restrict__ cell /* or null */,
    const float* __restrict__ shapes /* or null */, double* words /* or null */) {
    const long long d = rows[blockIdx.x], line = gathered ? blockIdx.x : d;
    const int K = model.topics, t = period[d];
    const BatchDocument document{indptr[line], indptr[line + 1], indices, data, loc + t * stride, K};
    const GammaTable thetas{shp, rte, xi_rte, K};
    GammaRow theta = thetas.read(d);
    double unused = 0;
    const auto weights = [&] { return relative_exp(theta.mean_log(model, unused), K).values; };

    // The barrier in the sum also keeps the first warp from writing theta before the others have read it.
    Row by_topic = sum_over_warps(document.allocate(weights(), nullptr, unit), K);
    if (cell) {
        if (warp() == 0) add_cell_words(words + (long long)cell[d] * K, K, by_topic);
        by_topic = by_topic + load(shapes + (2LL * cell[d] + 1) * K, K, 1);
    }
    theta.update(by_topic, load(term_totals + t * K, K), model);
    if (warp() == 0) {
        thetas.write(d, theta);
        add_totals(bins, t, K, theta.mean(K) * scale);
    }
    document.allocate(weights(), sums + t * stride, unit);
}
