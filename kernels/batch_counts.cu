// Move the `sums` that a batch has left, times `scale`, to the terms' `counts`; both are [T, stride].
// Several of its documents may have a term. Whichever comes first takes the whole sum, and the others find nothing.
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) batch_counts(
    const long long* __restrict__ rows, int gathered, const long long* __restrict__ indptr,
    const int* __restrict__ indices, const int* __restrict__ period, float scale, long long stride, long long* sums,
    float unit, int K, float* counts) {
    const long long d = rows[blockIdx.x], line = gathered ? blockIdx.x : d;
    for (long long j = indptr[line] + warp(); j < indptr[line + 1]; j += WARPS) {
        const long long first = period[d] * stride + (long long)indices[j] * K;
        for (int k = lane(); k < K; k += WARP) {
            const unsigned long long sum = atomicExch(reinterpret_cast<unsigned long long*>(sums + first + k), 0ull);
            if (sum != 0) counts[first + k] += float(sum) / unit * scale;
        }
    }
}
