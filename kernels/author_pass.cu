// DPF's pass, a warp for each cell, where E log theta is the `loc` of the cell's author and period.
// Adds the sum of y log(e . B) to the ELBO in `bins`.
//
// loc, counts, weight: the authors', [T, stride].
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) author_pass(
    long long documents, const long long* __restrict__ indptr, const int* __restrict__ indices,
    const int* __restrict__ data, const int* __restrict__ period, const int* __restrict__ author, long long stride,
    const float* __restrict__ loc, float* __restrict__ counts, float* __restrict__ weight,
    TableShape shape, const float* __restrict__ table, const float* __restrict__ peaks,
    long long* sums /* or null */, long long* bins) {
    const int K = shape.topics;
    double share = 0;
    for (long long d = warp_in_grid(); d < documents; d += warps_in_grid()) {
        const long long at = period[d] * stride + (long long)author[d] * K;
        const Weights e = relative_exp(load(loc + at, K), K);
        const Row by_topic =
            allocate(e, period[d], indptr[d], indptr[d + 1], indices, data, shape, table, peaks, sums, share);
        store(weight + at, K, splat(1));
        if (sums) store(counts + at, K, by_topic);
    }
    add_bound(bins, share);
}
