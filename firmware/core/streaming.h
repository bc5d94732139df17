/* The default detector. Each peak of the slope's energy is a candidate. 240 ms later, a small network
 * compares it with its surroundings and with the beats so far. There is no search-back. */
#ifndef KM_STREAMING_H
#define KM_STREAMING_H

#include "filters.h"

#define KM_OUTLINE_POINTS 16

typedef struct {
    int32_t height, sharpness, amplitude, noise, rr, rr_change, mismatch, score, polarity; /* running means */
    int32_t beats, waited, background, ceiling, last_height, last_rr, tallest_rejected;
    int32_t outlines[4][KM_OUTLINE_POINTS];
} km_streaming;

void km_streaming_start(km_streaming *detector);

/* Call after km_filter. Returns how many samples ago a beat was, or 0. A close decision adds to `doubt`. */
int32_t km_streaming_step(km_streaming *detector, const km_filters *filters, int32_t *doubt);

#endif
