// DPF's batch: the statistics of both factors, times `scale`. The arguments follow batch_pass.cu.
#include "batch.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) author_batch(
    const long long* __restrict__ rows, int gathered, const long long* __restrict__ indptr,
    const int* __restrict__ indices, const int* __restrict__ data, const int* __restrict__ period, float scale,
    long long stride, const float* __restrict__ loc, long long* sums, float unit, int K, const int* __restrict__ author,
    long long author_stride, const float* __restrict__ author_loc, float* __restrict__ author_counts,
    float* __restrict__ author_weight) {
    const long long d = rows[blockIdx.x], line = gathered ? blockIdx.x : d;
    const int t = period[d];
    const long long at = t * author_stride + (long long)author[d] * K;
    const BatchDocument document{indptr[line], indptr[line + 1], indices, data, loc + t * stride, K};
    const Row e = relative_exp(load(author_loc + at, K), K).values;
    const Row by_topic = sum_over_warps(document.allocate(e, sums + t * stride, unit), K) * scale;
    if (warp() == 0) {
        store(author_counts + at, K, by_topic);
        store(author_weight + at, K, splat(scale));
    }
}
