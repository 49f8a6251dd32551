// out = weights @ rows, where the weights are sparse, in CSR arrays. A thread takes an entry of `out` [size, length].
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) mix_rows(
    long long size, long long length, const int* __restrict__ indptr, const int* __restrict__ indices,
    const float* __restrict__ weights, const float* __restrict__ rows, float* __restrict__ out) {
    for (long long n = warp_in_grid() * WARP + lane(); n < size * length; n += warps_in_grid() * WARP) {
        const long long i = n / length, v = n % length;
        float sum = 0;
        for (int j = indptr[i]; j < indptr[i + 1]; ++j) sum += weights[j] * rows[indices[j] * length + v];
        out[n] = sum;
    }
}
