/* The dissertation's detector (3.9 to 3.12). Its settings are for 1000 Hz, so each sample becomes four by
 * linear interpolation. It reports nothing in its first 5 s, from which it takes its threshold. */
#ifndef KM_THESIS_H
#define KM_THESIS_H

#include "arithmetic.h"

typedef struct {
    uint64_t squares;
    uint64_t above, below; /* bit k: y1 was above C, or below -C, k steps ago */
    int32_t k_c_thousandths, c_i, lobes;
    int32_t last_count, last_rise, y0[4];
    int32_t learnt, threshold, hits, resting, due;
    bool started;
} km_thesis;

void km_thesis_start(km_thesis *detector, int32_t k_c_thousandths, int32_t c_i, int32_t lobes);

/* Returns how many samples ago a beat was, or 0. */
int32_t km_thesis_step(km_thesis *detector, int32_t count);

#endif
