// How paths are dealt to threads. Thread i takes paths i, i + span, ...: neighbours in memory go to
// neighbouring threads and, as span is a multiple of K, all of a thread's paths have one topic.
// Where only some pairs have a path, `topics` has each one's. They are sorted, and each block takes one run of them.
#include "exact.cuh"

struct PathModel {
    long long paths;
    int topics;
    int dynamics;
    int full;
    float tau_shp;
    float b_tau;
    float delta_mean;
    float delta_precision;
};

struct PathGrid {
    long long stride;
    long long span;
    int periods;
    int planes;
};

// One path's entries of an array [rows, pitch].
struct Column {
    float* first;
    long long pitch;

    INLINE float& operator[](long long row) const { return first[row * pitch]; }
};

extern __shared__ float shared_planes[];

// A block's scratch [planes, T, THREADS]: in shared memory, or in `overflow` where T is too long for that.
// Plane 0 collects each thread's sums of E exp(h).
struct Workspace {
    float* block;
    PathGrid grid;
    const int* topics;
    long long* bins;  // with the totals [T, K]

    INLINE Workspace(float* overflow, PathGrid shape, const int* sorted, long long* sums)
        : block(overflow ? overflow + (long long)blockIdx.x * shape.planes * shape.periods * THREADS : shared_planes),
          grid(shape), topics(sorted), bins(sums) {
        for (int t = 0; t < grid.periods; ++t) plane(0)[t] = 0;
    }

    INLINE Column plane(int number) const { return {block + number * grid.periods * THREADS + threadIdx.x, THREADS}; }

    INLINE long long run_start(PathModel model, long long number) const { return model.paths * number / gridDim.x; }

    template <class Function>
    INLINE void each_path(PathModel model, Function function) const {
        const long long thread = (long long)blockIdx.x * THREADS + threadIdx.x, step = topics ? THREADS : grid.span;
        const long long stop = topics ? run_start(model, blockIdx.x + 1) : thread < grid.span ? model.paths : 0;
        for (long long n = topics ? run_start(model, blockIdx.x) + threadIdx.x : thread; n < stop; n += step) {
            function(n, topics ? topics[n] : int(n % model.topics));
            if (!topics || n + step >= stop || topics[n + step] == topics[n]) continue;
            for (int t = 0; t < grid.periods; ++t) {
                add_total(bins, t * model.topics + topics[n], plane(0)[t]);
                plane(0)[t] = 0;
            }
        }
    }

    // Add plane 0 to the totals, with about one atomic for each period and topic of the block.
    INLINE void fold_totals(PathModel model) const {
        __syncthreads();
        const int K = model.topics;
        if (topics) {  // each thread's sums belong to its last path, and those are the last of the run
            const long long start = run_start(model, blockIdx.x), stop = run_start(model, blockIdx.x + 1);
            for (int t = threadIdx.x; t < grid.periods; t += THREADS) {
                double sum = 0;
                for (long long n = stop - THREADS > start ? stop - THREADS : start; n < stop; ++n) {
                    sum += block[t * THREADS + (n - start) % THREADS];
                    if (n + 1 < stop && topics[n + 1] == topics[n]) continue;
                    add_total(bins, t * K + topics[n], float(sum));
                    sum = 0;
                }
            }
            return;
        }
        const int columns = K < THREADS ? K : THREADS;
        for (int i = threadIdx.x; i < grid.periods * columns; i += THREADS) {
            const int t = i / columns, column = i % columns;
            double sum = 0;
            for (int thread = column; thread < THREADS; thread += K) sum += block[t * THREADS + thread];
            add_total(bins, t * K + ((long long)blockIdx.x * THREADS + column) % K, float(sum));
        }
    }
};

// A path's S, and the weight of its own values in the totals. `weights` is null for terms.
struct Exposure {
    const double* shared;
    const float* weights;
    int K, k;
    long long stride, n;

    INLINE float weight(int t) const { return weights ? weights[t * stride + n] : 1; }
    INLINE float operator[](int t) const { return float(shared[t * K + k]) * weight(t); }
};

INLINE float mean_exp(float loc, float var) { return expf(fminf(fmaxf(loc + 0.5f * var, MIN_LOG_MEAN), MAX_LOG_MEAN)); }
