// A document of a random batch. A batch is too small to fill a GPU with a warp for each document, and
// would wait for its longest, so a whole block takes a document and its warps split the counts.
#include "exact.cuh"

struct BatchDocument {
    long long begin, end;
    const int *indices, *data;
    const float* loc;  // of the document's period
    int K;

    // This warp's part of the counts by topic. They are also added to the period's `sums`, unless those are null.
    INLINE Row allocate(Row e, long long* sums, float unit) const {
        Row by_topic = splat(0);
        for (long long j = begin + warp(); j < end; j += WARPS) {
            const long long at = (long long)indices[j] * K;
            const Row joint = e * relative_exp(load(loc + at, K), K).values;
            const Row share = joint * (1 / total(joint)) * float(data[j]);
            each_slot([&](int s) { if (sums && topic(s) < K) add_words(sums + at + topic(s), share.slot[s], unit); });
            by_topic = by_topic + share;
        }
        return by_topic;
    }
};

// The sum of the warps' rows, for all of them. The whole block calls this, once a kernel.
INLINE Row sum_over_warps(Row x, int K) {
    __shared__ float by_warp[WARPS][SLOTS * WARP];
    store(by_warp[warp()], K, x);
    __syncthreads();
    Row sum = splat(0);
    for (int w = 0; w < WARPS; ++w) sum = sum + load(by_warp[w], K);
    return sum;
}
