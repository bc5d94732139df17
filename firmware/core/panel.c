#include "panel.h"

enum { WIDE_RATE = 1, CONTACT = 2, CONTACT_SUPPORTED = 4, HAS_RR = 16 };
enum { FAULTS = 6, TURN_S = 3, BEAT_MS = 15, ALARM_MS = 900 };

size_t km_heart_rate_measurement(const km_device *device, uint32_t news, uint8_t *bytes) {
    const km_analysis *analysis = &device->analysis;
    const bool has_rr = news & KM_BEAT && analysis->beat.rr && analysis->bpm;
    if (!has_rr && !(news & KM_SECOND)) return 0;
    size_t length = 0;
    bytes[length++] = CONTACT_SUPPORTED | (km_lead_is_off(&analysis->checks) ? 0 : CONTACT);
    bytes[length++] = (uint8_t)analysis->bpm;
    if (analysis->bpm > 255) {
        bytes[0] |= WIDE_RATE;
        bytes[length++] = (uint8_t)(analysis->bpm >> 8);
    }
    if (has_rr) {
        const int32_t in_1024ths = (analysis->beat.rr * 1024 + KM_FS / 2) / KM_FS;
        bytes[0] |= HAS_RR;
        bytes[length++] = (uint8_t)in_1024ths;
        bytes[length++] = (uint8_t)(in_1024ths >> 8);
    }
    return length;
}

void km_message(const km_device *device, char *text) {
    static const char *const faults[FAULTS] = {"Lead off",  "Samples lost", "Signal clipped",
                                               "Flat line", "Noisy signal", "Memory fault"};
    const char *messages[FAULTS + KM_ALARMS + 1] = {""};
    uint32_t count = 0;
    for (int fault = 0; fault < FAULTS; fault++) {
        if (device->analysis.checks.faults >> fault & 1) messages[count++] = faults[fault];
    }
    for (int alarm = 0; alarm < KM_ALARMS; alarm++) {
        const char *own = device->settings.messages[alarm];
        if (device->analysis.alarms.active >> alarm & 1) messages[count++] = *own ? own : km_alarm_name(alarm);
    }
    if (device->n_kept == KM_KEPT_ALARMS) messages[count++] = "Alarm store full";
    km_unescape(text, messages[count ? device->next_sample / (TURN_S * KM_FS) % count : 0]);
}

uint32_t km_beep_ms(const km_device *device, uint32_t news) {
    const km_analysis *analysis = &device->analysis;
    if (news & KM_SECOND && analysis->changes & analysis->alarms.active) return ALARM_MS;
    return news & KM_BEAT && analysis->beat.rr ? BEAT_MS : 0;
}
