/* The filters that every later stage reads. */
#ifndef KM_FILTERS_H
#define KM_FILTERS_H

#include "arithmetic.h"

#define KM_SMOOTHING_DELAY 3

/* An index into the rings is a byte, so that it wraps by itself. */
typedef struct {
    int32_t energy[256]; /* the size of the slope, summed over 80 ms */
    int16_t smooth[256]; /* the signal without hum, five times as large */
    int16_t counts[8], sums[8];
    int32_t sum_of_5, sum_of_4;
    uint8_t now;
    bool started;
} km_filters;

void km_filter(km_filters *filters, int32_t count);

static inline int32_t km_smooth(const km_filters *filters, int32_t at) { return filters->smooth[(uint8_t)at]; }
static inline int32_t km_energy(const km_filters *filters, int32_t at) { return filters->energy[(uint8_t)at]; }

#endif
