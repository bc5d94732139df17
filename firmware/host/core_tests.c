/* Tests of what no script can reach: flash, damaged memory, and the panel. The rest of the core is tested
 * against the Python reference, in tests/device/test_firmware.py. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "panel.h"

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), exit(1)))

static km_device device;
static char output[1 << 20];
static size_t written;

static void keep_output(const char *line, size_t length) {
    CHECK(length <= KM_LONGEST_LINE && written + length < sizeof output);
    memcpy(output + written, line, length);
    output[written += length] = 0;
}

static void power_on(const km_settings *stored) {
    static const km_board board = {keep_output, "host", 1, 2, UINT32_MAX - 999, UINT32_MAX - 9};
    written = 0;
    km_power_on(&device, &board, stored);
}

static void command(const char *text, bool trusted) {
    km_line line;
    km_reader reader = {0};
    km_line_begin(&line, 0, text);
    km_line_end(&line);
    for (size_t i = 0; i < line.length; i++) km_receive(&device, &reader, (uint8_t)line.text[i], trusted);
}

/* A triangle 64 ms wide every `period` samples. */
static int32_t pulse(int sample, int period) { return 2000 + 60 * km_max(8 - km_abs(sample % period - 20), 0); }

static int play(int seconds, int period, uint32_t flags) {
    int beats = 0;
    for (int i = 0; i < seconds * KM_FS; i++) beats += (km_sample(&device, pulse(i, period), flags) & KM_BEAT) != 0;
    return beats;
}

static void settings_come_back_from_flash_unless_damaged(void) {
    power_on(NULL);
    command("SET,tachycardia,120", true);
    km_settings flash = device.settings;
    power_on(&flash);
    CHECK(device.settings.values[KM_TACHYCARDIA] == 120 && strstr(output, "OK,SET,tachycardia,120"));
    for (size_t at = 0; at < sizeof flash; at++) {
        ((unsigned char *)&flash)[at] ^= 16;
        CHECK(!km_settings_are_intact(&flash));
        ((unsigned char *)&flash)[at] ^= 16;
    }
    flash.roles[0] = 99;
    power_on(&flash);
    CHECK(device.settings.values[KM_TACHYCARDIA] == 90 && !strstr(output, "OK"));
}

static void an_untrusted_link_changes_nothing(void) {
    power_on(NULL);
    command("SET,tachycardia,120", false);
    CHECK(device.settings.values[KM_TACHYCARDIA] == 90 && strstr(output, "NO,locked"));
}

static void damaged_memory_is_reported_while_detection_goes_on(void) {
    power_on(NULL);
    play(5, 250, 0);
    CHECK(device.analysis.checks.faults == 0);
    device.settings.templates[3][7] ^= 1;
    command("SET,tachycardia,120", true);
    CHECK(play(10, 250, 0) == 10 && device.analysis.checks.faults == KM_MEMORY && device.analysis.bpm == 60);
}

static void counts_outside_the_range_are_clipped(void) {
    power_on(NULL);
    for (int i = 0; i < 2 * KM_FS; i++) km_sample(&device, i % 2 ? INT32_MAX : INT32_MIN, 0);
    CHECK(strstr(output, ",0,4095,0,4095,") && device.analysis.checks.faults & KM_CLIPPED);
}

static void a_phone_gets_the_rate_the_interval_and_the_contact(void) {
    uint8_t bytes[5];
    power_on(NULL);
    play(8, 200, 0);
    uint32_t news = 0;
    for (int i = 0; news != KM_BEAT; i++) news = km_sample(&device, pulse(i, 200), 0);
    /* 800 ms is 819 = 0x333 in 1/1024 s. */
    CHECK(km_heart_rate_measurement(&device, news, bytes) == 4 && !memcmp(bytes, "\x16\x4B\x33\x03", 4));
    CHECK(km_heart_rate_measurement(&device, 0, bytes) == 0 && km_beep_ms(&device, news) > 0);
    device.analysis.bpm = 300;
    CHECK(km_heart_rate_measurement(&device, news, bytes) == 5 && !memcmp(bytes, "\x17\x2C\x01\x33\x03", 5));
    CHECK(play(4, 200, KM_LEAD_OFF) >= 4);
    CHECK(km_heart_rate_measurement(&device, KM_SECOND, bytes) == 2 && !memcmp(bytes, "\x04\x00", 2));
}

static void an_alarm_sounds_once_and_shows_its_message(void) {
    char text[KM_LONGEST_MESSAGE + 1];
    power_on(NULL);
    command("TEXT,tachycardia,Sit down%2C 100%25%", true);
    km_message(&device, text);
    CHECK(!strcmp(text, ""));
    int long_beeps = 0;
    for (int i = 0; i < 40 * KM_FS; i++) long_beeps += km_beep_ms(&device, km_sample(&device, pulse(i, 125), 0)) > 500;
    km_message(&device, text);
    CHECK(long_beeps == 1 && !strcmp(text, "Sit down, 100%%"));
}

static void octaves_are_exact_at_powers_of_two(void) {
    for (int32_t power = 0; power <= 26; power++) CHECK(km_octaves((1 << power) - 1) == 16 * power);
}

int main(void) {
    settings_come_back_from_flash_unless_damaged();
    an_untrusted_link_changes_nothing();
    damaged_memory_is_reported_while_detection_goes_on();
    counts_outside_the_range_are_clipped();
    a_phone_gets_the_rate_the_interval_and_the_contact();
    an_alarm_sounds_once_and_shows_its_message();
    octaves_are_exact_at_powers_of_two();
    puts("core tests passed");
    return 0;
}
