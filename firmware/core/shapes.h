/* The shape of a complex, and its distance to a template. */
#ifndef KM_SHAPES_H
#define KM_SHAPES_H

#include "filters.h"

/* Every second sample, from 112 ms before the beat to 136 ms after it. */
#define KM_POINTS 32
/* The sizes of a shape's points add up to this, which takes the gain out. */
#define KM_SHAPE_SUM 2000

/* Cut out the complex of `age` samples ago. Returns its size before the scaling. */
int32_t km_cut_shape(const km_filters *filters, int32_t age, int16_t *shape);

/* Dynamic time warping: the least sum of absolute differences along a path, in percent of KM_SHAPE_SUM. */
int32_t km_warping_distance(const int16_t *shape, const int16_t *other);

#endif
