// One step's documents of every run, a warp for each. A run takes `size` of them, from its entry of `firsts` on.
// A document stays in registers through all its sweeps, and only the last adds to the sums.
#include "sample.cuh"
#include "short_fits.cuh"

INLINE float sparse_weight(float c) { return c * divide(c, c + 0.5f); }

extern "C" __global__ void __launch_bounds__(THREADS, 2) short_pass(
    Runs shape, long long documents, const long long* __restrict__ indptr, const int* __restrict__ indices,
    const int* __restrict__ data, const long long* __restrict__ firsts, long long size,
    const double* __restrict__ words, const float* __restrict__ table, long long* sums, float unit) {
    const int K = shape.topics;
    for (long long i = warp_in_grid(); i < shape.runs * size; i += warps_in_grid()) {
        const long long run = i / size, d = (firsts[run] + i % size) % documents, first_row = run * shape.terms;
        const Row even = row_of([&](int s) { return topic(s) < K ? divide(1, float(words[run * K + topic(s)])) : 0; });
        Row e = even;
        for (int sweep = 1; sweep <= SWEEPS; ++sweep) {
            Row c = splat(A_THETA);
            each_count(indptr[d], indptr[d + 1], indices, data, [&](long long v, float y) {
                const Row joint = e * load(table + (first_row + v) * K, K);
                const Row shares = joint * divide(y, total(joint));
                c = c + shares;
                if (sweep < SWEEPS) return;
                long long* own = sums + (first_row + v) * K;
                each_slot([&](int s) { if (topic(s) < K) add_words(own + topic(s), shares.slot[s], unit); });
            });
            e = even * row_of([&](int s) { return sparse_weight(c.slot[s]); });
        }
    }
}
