#include "thesis.h"

/* In steps of 1 ms. */
enum { LEARNING = 5000, SEARCH = 40, REFRACTORY = 200 };
/* In samples. A beat is held back until the end of its complex has been sampled. */
enum { DECISION_DELAY = 11, REPORT_DELAY = 40 };

void km_thesis_start(km_thesis *detector, int32_t k_c_thousandths, int32_t c_i, int32_t lobes) {
    km_zero(detector, sizeof *detector);
    detector->k_c_thousandths = k_c_thousandths;
    detector->c_i = c_i;
    detector->lobes = lobes;
}

static int32_t square_root(uint64_t value) {
    uint64_t root = 0;
    for (uint64_t bit = 1u << 19; bit; bit >>= 1) {
        if ((root + bit) * (root + bit) <= value) root += bit;
    }
    return (int32_t)root;
}

/* C = K_C rms(y1) (3.11). A flat line gives no threshold, and the learning starts again. */
static void learn(km_thesis *d, int32_t y1) {
    d->squares += (uint64_t)((int64_t)y1 * y1);
    if (++d->learnt < LEARNING) return;
    d->threshold = d->k_c_thousandths * square_root(d->squares / LEARNING) / 1000;
    d->learnt = 0;
    d->squares = 0;
}

/* Whether y1 was above C, SEARCH steps ago, and has since fallen below -C and risen above C again (3.12). */
static bool is_hit(const km_thesis *d) {
    if (!(d->above >> SEARCH & 1)) return false;
    uint64_t since_fall = d->below & ((UINT64_C(1) << SEARCH) - 1);
    if (d->lobes == 2) return since_fall != 0;
    for (int shift = 1; shift < SEARCH; shift *= 2) since_fall |= since_fall >> shift;
    return (d->above & since_fall) != 0;
}

static void decide(km_thesis *d, int32_t y1) {
    d->above = d->above << 1 | (y1 > d->threshold);
    d->below = d->below << 1 | (y1 < -d->threshold);
    d->resting = km_max(d->resting - 1, 0);
    if (is_hit(d)) {
        d->hits++;
        return;
    }
    if (d->hits > d->c_i && !d->resting) {
        d->resting = REFRACTORY + 1;
        d->due = REPORT_DELAY - DECISION_DELAY + 1;
    }
    d->hits = 0;
}

int32_t km_thesis_step(km_thesis *d, int32_t count) {
    const int32_t rise = d->started ? count - d->last_count : 0;
    for (int32_t step = 1; step <= 4; step++) {
        /* s[n] - s[n-4] (3.9) of the interpolated signal, times 4; then 1, 4, 6, 4, 1 (3.10). */
        const int32_t y0 = (4 - step) * d->last_rise + step * rise;
        const int32_t y1 = y0 + 4 * d->y0[0] + 6 * d->y0[1] + 4 * d->y0[2] + d->y0[3];
        for (int i = 3; i > 0; i--) d->y0[i] = d->y0[i - 1];
        d->y0[0] = y0;
        if (d->threshold) {
            decide(d, y1);
        } else {
            learn(d, y1);
        }
    }
    d->started = true;
    d->last_count = count;
    d->last_rise = rise;
    return d->due && --d->due == 0 ? REPORT_DELAY : 0;
}
