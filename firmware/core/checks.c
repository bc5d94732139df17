#include "checks.h"

enum {
    LEAD_OFF_SAMPLES = 12,
    CLIPPED_SAMPLES = 62,
    RAIL_MARGIN = 8,
    FLAT_COUNTS = 2,
    FLAT_S = 4,
    MOST_DOUBT = 300,
};

void km_check_sample(km_checks *checks, int32_t count, uint32_t flags) {
    if (checks->samples++ == 0) checks->lowest = checks->highest = count;
    if (count < checks->lowest) checks->lowest = count;
    if (count > checks->highest) checks->highest = count;
    if (count < RAIL_MARGIN || count > KM_TOP_COUNT - RAIL_MARGIN) checks->clipped_samples++;
    if (flags & KM_LEAD_OFF) checks->lead_off_samples++;
    checks->flags |= flags;
}

bool km_lead_is_off(const km_checks *checks) {
    return checks->faults & KM_LEAD_OFF || checks->lead_off_samples >= LEAD_OFF_SAMPLES;
}

void km_checks_second(km_checks *checks) {
    checks->flat_s = checks->highest - checks->lowest <= FLAT_COUNTS ? km_min(checks->flat_s + 1, FLAT_S) : 0;
    checks->faults = checks->flags & KM_LATE;
    if (checks->lead_off_samples >= LEAD_OFF_SAMPLES) checks->faults |= KM_LEAD_OFF;
    if (checks->clipped_samples >= CLIPPED_SAMPLES) checks->faults |= KM_CLIPPED;
    if (checks->flat_s == FLAT_S) checks->faults |= KM_FLAT;
    if (checks->doubt > MOST_DOUBT) checks->faults |= KM_NOISY;
    checks->doubt -= checks->doubt >> 2;
    checks->samples = checks->lead_off_samples = checks->clipped_samples = 0;
    checks->flags = 0;
}
