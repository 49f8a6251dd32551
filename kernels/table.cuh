// A sweep's view of the terms. B = exp(E h - peak) and the running sums of r e have rows [T * V, pitch]
// that start on a 32-byte sector. Responsibilities r e B, with r = y / (e . B), are never stored.
#include "row.cuh"

struct TableShape {
    long long terms;
    int topics;
    int pitch;
};

// Share out one document's counts and return them by topic. Adds this lane's part of sum y log(e . B) to
// `bound` and, if `update`, r e to `sums`.
INLINE Row allocate(Weights e, int t, long long begin, long long end, const int* indices, const int* data,
                    TableShape shape, const float* table, const float* peaks, bool update, float* sums, double& bound) {
    const long long first_row = t * shape.terms;
    Row weighted = splat(0);
    float own_rate = 1;
    each_count(
        begin, end, indices, data,
        [&](int j, long long v, float y) {
            const long long at = (first_row + v) * shape.pitch;
            const Row b = load(table + at, shape.topics);
            const float rate = total(e.values * b), r = y / rate;
            if (lane() == j) own_rate = rate;
            weighted = weighted + b * r;
            if (update) add_atomically(sums + at, shape.topics, e.values * r);
        },
        [&](int v, float y) { bound += double(y) * (logf(own_rate) + e.peak + peaks[first_row + v]); });
    return e.values * weighted;
}
