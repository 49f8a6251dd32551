// Add (X' W X without its diagonal) `vectors` to `product`, both [V, columns], with W[d] = 1 / (words - 1).
// No entry of the vectors exceeds 1, so that the product has the range of words. A warp takes a document,
// and 32 columns at a time.
#include "exact.cuh"
#include "sample.cuh"

// Asking for 8 blocks a processor allows 64 registers; left alone, the compiler spills to reach 40.
extern "C" __global__ void __launch_bounds__(THREADS, 8) cooccurrence(
    long long documents, const long long* __restrict__ indptr, const int* __restrict__ indices,
    const int* __restrict__ data, int columns, const float* __restrict__ vectors, long long* product, float unit) {
    for (long long d = warp_in_grid(); d < documents; d += warps_in_grid()) {
        const auto each = [&](auto visit) { each_count(indptr[d], indptr[d + 1], indices, data, visit); };
        for (int first = 0; first < columns; first += SLOTS * WARP) {
            const int left = columns - first;
            Row document = splat(0);
            float words = 0;
            each([&](long long v, float y) {
                document = document + load(vectors + v * columns + first, left) * y;
                words += y;
            });
            if (words <= 1) break;
            each([&](long long v, float y) {
                const Row others = document + load(vectors + v * columns + first, left) * -y;
                const Row part = others * divide(y, words - 1);
                long long* sums = product + v * columns + first;
                each_slot([&](int s) { if (topic(s) < left) add_words(sums + topic(s), part.slot[s], unit); });
            });
        }
    }
}
