// A document of the start's sample, which a whole warp takes.
#include "common.cuh"

// Call visit(v, y) for the counts that are not 0. The lanes read them 32 at a time.
template <class Visit>
INLINE void each_count(long long begin, long long end, const int* indices, const int* data, Visit visit) {
    for (long long first = begin; first < end; first += WARP) {
        const int size = end - first < WARP ? int(end - first) : WARP;
        const int own_v = lane() < size ? indices[first + lane()] : 0;
        const float own_y = lane() < size ? float(data[first + lane()]) : 0;
        for (int j = 0; j < size; ++j) {
            const long long v = __shfl_sync(ALL_LANES, own_v, j);
            const float y = __shfl_sync(ALL_LANES, own_y, j);
            if (y > 0) visit(v, y);
        }
    }
}
