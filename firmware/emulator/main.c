/* The core on QEMU's `virt` machine. It reads script.bin by semihosting and writes to the UART. */
#include "script.h"

/* A 16550 with its FIFO left off, and the device that ends the emulation. */
#define UART_DATA (*(volatile uint8_t *)0x10000000)
#define UART_STATUS (*(volatile uint8_t *)0x10000005)
#define FINISHER (*(volatile uint32_t *)0x00100000)

enum { UART_READY = 0x20, FINISH_PASS = 0x5555, FINISH_FAIL = 1 << 16 | 0x3333 };
enum { SYS_OPEN = 1, SYS_READ = 6, MODE_READ_BINARY = 1 };

intptr_t semihost(int operation, const uintptr_t *arguments);
void trap(void);
int main(void);

static uintptr_t script;

static size_t read_script(uint8_t *bytes, size_t most) {
    const uintptr_t unread = (uintptr_t)semihost(SYS_READ, (uintptr_t[]){script, (uintptr_t)bytes, most});
    return unread < most ? most - unread : 0;
}

static void write_uart(const char *text, size_t length) {
    for (size_t i = 0; i < length; i++) {
        while (!(UART_STATUS & UART_READY)) continue;
        UART_DATA = (uint8_t)text[i];
    }
}

static uint32_t instructions(void) {
    uint32_t count;
    __asm__ volatile("csrr %0, minstret" : "=r"(count)::"memory");
    return count;
}

__attribute__((aligned(4))) void trap(void) { FINISHER = FINISH_FAIL; }

int main(void) {
    static const char name[] = "script.bin";
    static const km_player player = {"emulator", read_script, write_uart, instructions};
    const intptr_t handle = semihost(SYS_OPEN, (uintptr_t[]){(uintptr_t)name, MODE_READ_BINARY, sizeof name - 1});
    if (handle < 0) trap();
    script = (uintptr_t)handle;
    km_play(&player);
    FINISHER = FINISH_PASS;
    return 0;
}
