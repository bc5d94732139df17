// A timer reads the ADC at 1000 Hz. The mean of four readings is a sample, which lowers the ADC's noise.
#include <esp_timer.h>

#include "board.h"

namespace sampler {
namespace {

constexpr int READINGS = 4;
constexpr int64_t PERIOD_US = 1000000 / (READINGS * KM_FS);
constexpr int QUEUED_S = 4;

QueueHandle_t samples;

// Runs in the timer's task, not in an interrupt, so it may use the ADC driver.
void read_adc(void *) {
    static int64_t last_us;
    static uint32_t sum, taken;
    static uint16_t flags;
    const int64_t now_us = esp_timer_get_time();
    // Missed ticks are made up at once, so time is kept, but their readings are of the wrong moment.
    if (last_us && now_us - last_us > 2 * READINGS * PERIOD_US) flags |= KM_LATE;
    last_us = now_us;
    sum += analogRead(pins::ECG);
    if (digitalRead(pins::LEAD_OFF_PLUS) || digitalRead(pins::LEAD_OFF_MINUS)) flags |= KM_LEAD_OFF;
    if (++taken < READINGS) return;
    const Sample sample = {static_cast<uint16_t>((sum + READINGS / 2) / READINGS), flags};
    flags = xQueueSend(samples, &sample, 0) == pdTRUE ? 0 : KM_LATE;
    sum = taken = 0;
}

}  // namespace

void begin() {
    pinMode(pins::LEAD_OFF_PLUS, INPUT_PULLDOWN);
    pinMode(pins::LEAD_OFF_MINUS, INPUT_PULLDOWN);
    analogReadResolution(12);
    analogSetAttenuation(ADC_11db);
    samples = xQueueCreate(QUEUED_S * KM_FS, sizeof(Sample));

    esp_timer_create_args_t arguments = {};
    arguments.callback = read_adc;
    arguments.dispatch_method = ESP_TIMER_TASK;
    arguments.name = "ecg";
    esp_timer_handle_t timer;
    ESP_ERROR_CHECK(esp_timer_create(&arguments, &timer));
    ESP_ERROR_CHECK(esp_timer_start_periodic(timer, PERIOD_US));
}

bool take(Sample &sample, uint32_t wait_ms) {
    return xQueueReceive(samples, &sample, pdMS_TO_TICKS(wait_ms)) == pdTRUE;
}

}  // namespace sampler
