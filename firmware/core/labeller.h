/* Calls each beat normal, ventricular or supraventricular, from its shape and the intervals before it. */
#ifndef KM_LABELLER_H
#define KM_LABELLER_H

#include "shapes.h"

typedef struct {
    int32_t rr, slow_rr, rr_change, steady, size, roughness, distance, warped; /* running means */
    int32_t beats, last_rr, earlier_rr, last_distance;
    int32_t usual[KM_POINTS]; /* times 16 */
    int16_t last[KM_POINTS];
} km_labeller;

/* 'N', 'V' or 'S' for a beat that comes `rr` samples after the one before; rr is 0 if that is not known. */
char km_label(km_labeller *labeller, const int16_t *shape, int32_t size, int32_t rr);

#endif
