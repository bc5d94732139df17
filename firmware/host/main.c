/* The core on this computer: a script on standard input, the protocol on standard output. */
#include <stdio.h>
#include <unistd.h>

#include "script.h"

static size_t read_script(uint8_t *bytes, size_t most) {
    fflush(stdout);
    const ssize_t length = read(STDIN_FILENO, bytes, most);
    return length > 0 ? (size_t)length : 0;
}

static void write_out(const char *text, size_t length) { fwrite(text, 1, length, stdout); }

static uint32_t no_counter(void) { return 0; }

int main(void) {
    static const km_player player = {"host", read_script, write_out, no_counter};
    km_play(&player);
    return fflush(stdout) != 0;
}
