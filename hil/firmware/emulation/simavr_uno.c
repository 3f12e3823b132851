/* Runs an Arduino Uno image in simavr, with its UART on a pseudo-terminal whose name it prints. */
#define _DEFAULT_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#define CLOCK_HZ 16000000
/* About the time of one byte at 115200 baud. */
#define CYCLES_BETWEEN_READS 1400

static int terminal;
static bool uart_has_room = true;

static void on_output(avr_irq_t *irq, uint32_t value, void *context) {
    uint8_t byte = (uint8_t)value;
    (void)irq, (void)context;
    if (write(terminal, &byte, 1) != 1) return; /* Nobody is reading. */
}

static void on_room(avr_irq_t *irq, uint32_t value, void *has_room) {
    (void)irq, (void)value;
    uart_has_room = has_room != NULL;
}

/* A byte from the host cuts the sleep short. */
static void sleep_for(avr_t *avr, avr_cycle_count_t cycles) {
    struct pollfd waiting = {terminal, POLLIN, 0};
    static avr_cycle_count_t owed;
    (void)avr;
    owed += cycles;
    if (owed < CLOCK_HZ / 1000) return;
    poll(&waiting, 1, (int)(owed / (CLOCK_HZ / 1000)));
    owed %= CLOCK_HZ / 1000;
}

static avr_irq_t *uart_line(avr_t *avr, int line) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), line);
}

static bool open_terminal(void) {
    int far_end; /* It stays open, so that hosts may come and go. */
    struct termios raw;
    if (openpty(&terminal, &far_end, NULL, NULL, NULL) != 0) return false;
    tcgetattr(far_end, &raw);
    cfmakeraw(&raw);
    tcsetattr(far_end, TCSANOW, &raw);
    fcntl(terminal, F_SETFL, O_NONBLOCK);
    printf("The Uno is on %s\n", ttyname(far_end));
    return fflush(stdout) == 0;
}

int main(int count, char **arguments) {
    static elf_firmware_t image;
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (count != 2 || elf_read_firmware(arguments[1], &image) != 0) {
        fputs("Usage: simavr-uno IMAGE.elf\n", stderr);
        return 2;
    }
    avr_init(avr);
    image.frequency = CLOCK_HZ;
    avr_load_firmware(avr, &image);
    avr->sleep = sleep_for;
    uint32_t flags = 0; /* No echo to the console, and no pause when the UART is polled. */
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_register_notify(uart_line(avr, UART_IRQ_OUTPUT), on_output, NULL);
    avr_irq_register_notify(uart_line(avr, UART_IRQ_OUT_XON), on_room, avr);
    avr_irq_register_notify(uart_line(avr, UART_IRQ_OUT_XOFF), on_room, NULL);
    if (!open_terminal()) {
        perror("simavr-uno: no pseudo-terminal");
        return 1;
    }
    avr_irq_t *input = uart_line(avr, UART_IRQ_INPUT);
    for (avr_cycle_count_t next_read = 0;;) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) return 1;
        if (avr->cycle < next_read) continue;
        next_read = avr->cycle + CYCLES_BETWEEN_READS;
        uint8_t byte;
        while (uart_has_room && read(terminal, &byte, 1) == 1) avr_raise_irq(input, byte);
    }
}
