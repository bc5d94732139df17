/* Self-checks over each second of signal. They run beside the detector and never hold it up. */
#ifndef KM_CHECKS_H
#define KM_CHECKS_H

#include "arithmetic.h"

/* The board reports the first two with each sample. */
enum { KM_LEAD_OFF = 1, KM_LATE = 2, KM_CLIPPED = 4, KM_FLAT = 8, KM_NOISY = 16, KM_MEMORY = 32 };

/* Start it as zeros. */
typedef struct {
    uint32_t faults; /* what the last whole second showed */
    uint32_t flags;
    int32_t samples, lowest, highest, lead_off_samples, clipped_samples, flat_s, doubt;
} km_checks;

void km_check_sample(km_checks *checks, int32_t count, uint32_t flags);
bool km_lead_is_off(const km_checks *checks);
void km_checks_second(km_checks *checks);

#endif
