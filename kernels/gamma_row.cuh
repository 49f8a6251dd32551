// One row of a gamma table: a document's theta with its xi, or a static term's beta with its eta.
#include "row.cuh"
#include "special.cuh"

struct GammaModel {
    int topics;
    float a_theta;
    float xi_shp;
    float b_xi;
};

struct GammaRow {
    Row shp, rte;
    float xi_rte;
    float held_xi;  // the E xi that `update` added to the exposure

    INLINE Row mean(int K) const {
        return row_of([&](int s) { return topic(s) < K ? divide(shp.slot[s], rte.slot[s]) : 0; });
    }

    // E log x. Adds this lane's share of the row's log-prior plus entropy, less gammas.gamma_constant, to `bound`.
    // What a table adds to the prior's shapes is left to the caller, here and in `update`.
    INLINE Row mean_log(GammaModel model, double& bound) const {
        const float xi = divide(model.xi_shp, xi_rte);
        float share = lane() == 0 ? -model.b_xi * xi - model.xi_shp * logf(xi_rte) : 0;
        const Row result = row_of([&](int s) {
            const GammaTerms terms = gamma_terms(shp.slot[s], model.a_theta);
            const float log_rte = logf(rte.slot[s]);
            const float own = terms.bound - model.a_theta * log_rte - xi * divide(shp.slot[s], rte.slot[s]);
            if (topic(s) < model.topics) share += own;
            return terms.digamma - log_rte;
        });
        bound += share;
        return result;
    }

    // CAVI for x, then for its rate.
    INLINE void update(Row counts, Row exposure, GammaModel model) {
        shp = counts + model.a_theta;
        held_xi = divide(model.xi_shp, xi_rte);
        rte = exposure + held_xi;
        xi_rte = model.b_xi + total(mean(model.topics));
    }
};

struct GammaTable {
    float *shp, *rte, *xi_rte;
    int K;

    INLINE GammaRow read(long long row) const {
        return {load(shp + row * K, K, 1), load(rte + row * K, K, 1), xi_rte[row], 0};
    }

    INLINE void write(long long row, const GammaRow& values) const {
        store(shp + row * K, K, values.shp);
        store(rte + row * K, K, values.rte);
        __syncwarp();  // every lane has read xi_rte
        if (lane() == 0) xi_rte[row] = values.xi_rte;
    }
};

// theta in a sweep, which writes no rates: those are its period's totals plus `held_xi`.
// It reads them as `held_totals` [T, K] plus `held_xi` too, unless it is given all of them as `rte`.
struct SweptTable {
    float* shp;
    const float* rte;  // or null
    const double* held_totals;
    float *held_xi, *xi_rte;
    int K;

    INLINE GammaRow read(long long row, int t) const {
        const Row rates = rte ? load(rte + row * K, K, 1) : load(held_totals + t * K, K, 1) + held_xi[row];
        return {load(shp + row * K, K, 1), rates, xi_rte[row], 0};
    }

    INLINE void write(long long row, const GammaRow& values) const {
        store(shp + row * K, K, values.shp);
        __syncwarp();  // every lane has read held_xi and xi_rte
        if (lane() == 0) held_xi[row] = values.held_xi, xi_rte[row] = values.xi_rte;
    }
};
