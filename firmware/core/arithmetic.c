#include "arithmetic.h"

_Static_assert((-3 >> 1) == -2, "a right shift must round down, as it does in Python");
_Static_assert(sizeof(int) >= 4, "int must hold 32 bits");

/* With weights within 2047, no sum of 32 products can pass 2^30. */
enum { LARGEST_FEATURE = 255, FEATURE_GAIN = 8, LARGEST_ACTIVATION = 8191, FRACTION_BITS = 8 };

int32_t km_octaves(int32_t value) {
    value += 1;
    int32_t whole = 0;
    for (int32_t step = 16; step; step /= 2) {
        if (value >> (whole + step)) whole += step;
    }
    return 16 * whole + ((value << 4 >> whole) & 15);
}

static const int16_t *layer(const int16_t *weight, const int32_t *inputs, int n_inputs, int32_t *outputs,
                            int n_outputs) {
    for (int unit = 0; unit < n_outputs; unit++) {
        int32_t total = 0;
        int i = 0;
        /* Eight at a time, since the loop costs as much as a product. */
        for (; i + 8 <= n_inputs; i += 8) {
            const int16_t *w = weight + i;
            const int32_t *x = inputs + i;
            total += w[0] * x[0] + w[1] * x[1] + w[2] * x[2] + w[3] * x[3];
            total += w[4] * x[4] + w[5] * x[5] + w[6] * x[6] + w[7] * x[7];
        }
        for (; i < n_inputs; i++) total += weight[i] * inputs[i];
        outputs[unit] = (total >> FRACTION_BITS) + weight[n_inputs];
        weight += n_inputs + 1;
    }
    return weight;
}

void km_evaluate(const km_network *network, const int32_t *features, int32_t *outputs) {
    int32_t inputs[KM_WIDEST_LAYER], hidden[KM_WIDEST_LAYER];
    const uint8_t *size = network->sizes;
    const int16_t *weights = network->weights;
    for (int i = 0; i < size[0]; i++) {
        inputs[i] = FEATURE_GAIN * km_clip(features[i], -LARGEST_FEATURE, LARGEST_FEATURE);
    }
    for (int depth = 0; depth < 2; depth++) {
        weights = layer(weights, inputs, size[depth], hidden, size[depth + 1]);
        for (int i = 0; i < size[depth + 1]; i++) inputs[i] = km_clip(hidden[i], 0, LARGEST_ACTIVATION);
    }
    layer(weights, inputs, size[2], outputs, size[3]);
}

void km_zero(void *memory, size_t size) {
    for (unsigned char *byte = memory; size--;) *byte++ = 0;
}
