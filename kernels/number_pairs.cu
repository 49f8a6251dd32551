// Number the pairs that have a path or wait for one, by topic and then by term, in `slots` [terms, K].
// A warp takes a topic, whose numbers begin at `starts[k]`, and each lane a run of its terms.
// For each number, `topics` gets the topic, and `sources` the old slot or else -1 - the term.
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) number_pairs(
    long long terms, int K, const int* __restrict__ starts, int* __restrict__ slots, int* __restrict__ topics,
    int* __restrict__ sources) {
    const long long first = terms * lane() / WARP, stop = terms * (lane() + 1) / WARP;
    for (long long k = warp_in_grid(); k < K; k += warps_in_grid()) {
        int own = 0, n = starts[k];
        for (long long v = first; v < stop; ++v) own += slots[v * K + k] != -1;
        for (int other = 0; other < WARP; ++other) {
            const int theirs = __shfl_sync(ALL_LANES, own, other);
            if (other < lane()) n += theirs;
        }
        for (long long v = first; v < stop; ++v) {
            const int slot = slots[v * K + k];
            if (slot == -1) continue;
            topics[n] = int(k);
            sources[n] = slot == WAITING ? int(-1 - v) : slot;
            slots[v * K + k] = n++;
        }
    }
}
