// Copy these `rows` of the counts into a sample, a warp for each, and give each term its `column` there.
// A term whose column is -1 leaves a count of 0. The CSR arrays hold the whole corpus or, without `rows`, the sample.
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) gather_counts(
    long long size, const long long* __restrict__ rows /* or null */, const long long* __restrict__ indptr,
    const int* __restrict__ indices, const int* __restrict__ data, const int* __restrict__ column,
    const long long* __restrict__ new_indptr, int* __restrict__ new_indices, int* __restrict__ new_data) {
    for (long long i = warp_in_grid(); i < size; i += warps_in_grid()) {
        const long long shift = indptr[rows ? rows[i] : i] - new_indptr[i];
        for (long long j = new_indptr[i] + lane(); j < new_indptr[i + 1]; j += WARP) {
            const int v = column[indices[j + shift]];
            new_indices[j] = v < 0 ? 0 : v;
            new_data[j] = v < 0 ? 0 : data[j + shift];
        }
    }
}
