#include "shapes.h"

enum { FIRST_OFFSET = -28, BAND = 4, UNREACHED = 1 << 24 };

int32_t km_cut_shape(const km_filters *filters, int32_t age, int16_t *shape) {
    const int32_t first = filters->now - age + KM_SMOOTHING_DELAY + FIRST_OFFSET;
    int32_t total = 0, size = 0;
    for (int point = 0; point < KM_POINTS; point++) total += km_smooth(filters, first + 2 * point);
    for (int point = 0; point < KM_POINTS; point++) {
        shape[point] = (int16_t)(km_smooth(filters, first + 2 * point) - total / KM_POINTS);
        size += km_abs(shape[point]);
    }
    for (int point = 0; point < KM_POINTS; point++) {
        shape[point] = (int16_t)(shape[point] * KM_SHAPE_SUM / km_max(size, 1));
    }
    return size;
}

int32_t km_warping_distance(const int16_t *shape, const int16_t *other) {
    /* One row of the table, overwritten from left to right; cost[j + 1] belongs to other[j]. */
    int32_t cost[KM_POINTS + 1];
    cost[0] = 0;
    for (int j = 1; j <= KM_POINTS; j++) cost[j] = UNREACHED;
    for (int32_t i = 0; i < KM_POINTS; i++) {
        const int32_t first = km_max(i - BAND, 0), end = km_min(i + BAND + 1, KM_POINTS);
        int32_t diagonal = cost[first], left = UNREACHED;
        cost[first] = UNREACHED;
        for (int32_t j = first; j < end; j++) {
            const int32_t above = cost[j + 1];
            left = km_abs(shape[i] - other[j]) + km_min(diagonal, km_min(above, left));
            cost[j + 1] = left;
            diagonal = above;
        }
    }
    return cost[KM_POINTS] * 100 / KM_SHAPE_SUM;
}
