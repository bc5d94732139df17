#include "labeller.h"

enum { LEARNING_BEATS = 8, FEATURES = 20, CLASSES = 3 };

typedef struct {
    const int16_t *shape;
    int32_t rr, change, size, roughness, distance, warped;
} beat;

static int32_t apart(const int16_t *shape, const int16_t *other) {
    int32_t total = 0;
    for (int point = 0; point < KM_POINTS; point++) total += km_abs(shape[point] - other[point]);
    return total / 20;
}

/* From -128 to 128; a tenth too short is -7. */
static int32_t ratio(int32_t rr, int32_t other) { return 256 * rr / (rr + other) - 128; }

static bool is_early(const km_labeller *state, const beat *b) { return 16 * 16 * b->rr < 15 * state->rr; }

static char classify(const km_labeller *state, const beat *b) {
    const int16_t *shape = b->shape;
    const int32_t features[FEATURES] = {
        4 * ratio(b->rr, state->rr >> 4),
        4 * ratio(b->rr, state->slow_rr >> 4),
        4 * b->change,
        4 * ratio(b->rr, state->earlier_rr),
        2 * (km_octaves(b->rr) - 120),
        km_octaves(state->rr_change) - 80,
        state->steady >> 4,
        km_octaves(4 * km_abs(b->change)) - km_octaves(state->rr_change >> 2),
        b->distance,
        2 * b->warped,
        state->distance >> 4,
        km_octaves(16 * b->distance) - km_octaves(state->distance),
        km_octaves(16 * b->warped) - km_octaves(state->warped),
        state->last_distance,
        apart(shape, state->last),
        3 * (b->size - (state->size >> 4)),
        4 * (b->roughness - (state->roughness >> 4)),
        4 * (b->roughness - 156),
        km_abs(shape[0] + shape[1] - shape[5] - shape[6]) >> 2,
        km_abs(shape[30] + shape[31] - shape[0] - shape[1]) >> 2,
    };
    int32_t outputs[CLASSES];
    km_evaluate(&km_labeller_network, features, outputs);
    int best = 0;
    /* With the usual shape and at the usual time, a beat is no extrasystole. */
    for (int index = 1; index < (is_early(state, b) ? 3 : 2); index++) {
        if (outputs[index] > outputs[best]) best = index;
    }
    return "NVS"[best];
}

static void learn(km_labeller *state, const beat *b) {
    const int32_t shift = km_min(state->beats, 3);
    const bool learnt = state->beats >= LEARNING_BEATS;
    /* The usual beat is learnt from beats that are not early, and in small steps once it is known. */
    if (!is_early(state, b)) {
        const int32_t most = learnt ? 64 : 1 << 20;
        for (int point = 0; point < KM_POINTS; point++) {
            state->usual[point] += km_clip((16 * b->shape[point] - state->usual[point]) >> shift, -most, most);
        }
        km_follow(&state->size, b->size, shift);
        km_follow(&state->roughness, b->roughness, shift);
        if (state->beats) {
            km_follow(&state->distance, b->distance, shift);
            km_follow(&state->warped, b->warped, shift);
        }
    }
    if (state->beats) {
        const int32_t nearest = km_min(km_abs(b->change), km_abs(ratio(b->rr, state->earlier_rr)));
        km_follow(&state->rr_change, km_abs(b->change), shift + 1);
        km_follow(&state->steady, nearest <= 3 ? 64 : 0, shift + 1);
    }
    km_follow(&state->rr, b->rr, shift);
    km_follow(&state->slow_rr, b->rr, learnt ? 6 : shift);
    state->earlier_rr = state->last_rr;
    state->last_rr = b->rr;
    state->last_distance = b->distance;
    for (int point = 0; point < KM_POINTS; point++) state->last[point] = b->shape[point];
    state->beats = km_min(state->beats + 1, LEARNING_BEATS);
}

char km_label(km_labeller *labeller, const int16_t *shape, int32_t size, int32_t rr) {
    if (!rr) return 'N';
    int16_t usual[KM_POINTS];
    int32_t roughness = 0;
    for (int32_t point = 0; point < KM_POINTS; point++) {
        usual[point] = (int16_t)(labeller->usual[point] >> 4);
        roughness += km_abs(shape[point] - shape[km_max(point - 1, 0)]);
    }
    const beat b = {
        .shape = shape,
        .rr = rr,
        .change = ratio(rr, labeller->last_rr),
        .size = km_octaves(size),
        .roughness = km_octaves(roughness),
        .distance = apart(shape, usual),
        .warped = km_warping_distance(shape, usual),
    };
    const char label = labeller->beats >= LEARNING_BEATS ? classify(labeller, &b) : 'N';
    learn(labeller, &b);
    return label;
}
