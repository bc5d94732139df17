#include "filters.h"

enum { SLOPE_LAG = 4, ENERGY_SAMPLES = 20 };

/* Take the first sample to have always been there, so that it is no step. */
static void settle(km_filters *filters, int32_t count) {
    for (int i = 0; i < 256; i++) filters->smooth[i] = (int16_t)(5 * count);
    for (int i = 0; i < 8; i++) {
        filters->counts[i] = (int16_t)count;
        filters->sums[i] = (int16_t)(5 * count);
    }
    filters->sum_of_5 = 5 * count;
    filters->sum_of_4 = 20 * count;
    filters->started = true;
}

static int32_t slope(const km_filters *filters, int32_t at) {
    return km_abs(km_smooth(filters, at) - km_smooth(filters, at - SLOPE_LAG));
}

void km_filter(km_filters *filters, int32_t count) {
    if (!filters->started) settle(filters, count);
    const uint8_t now = ++filters->now;
    /* At 250 Hz, a sum of 5 samples removes 50 Hz, and a sum of 4 nearly all of 60 Hz. */
    filters->sum_of_5 += count - filters->counts[(now - 5u) % 8];
    filters->sum_of_4 += filters->sum_of_5 - filters->sums[(now - 4u) % 8];
    filters->counts[now % 8] = (int16_t)count;
    filters->sums[now % 8] = (int16_t)filters->sum_of_5;
    filters->smooth[now] = (int16_t)(filters->sum_of_4 >> 2);
    filters->energy[now] =
        km_energy(filters, now - 1) + slope(filters, now) - slope(filters, now - ENERGY_SAMPLES);
}
