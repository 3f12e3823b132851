/* The firmware's core, on the host. A line "LETTER NUMBER LENGTH HEX" gets one line back. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "port.h"

static Board board;

void port_write(uint8_t byte) { printf("%02x", byte); }

static void decode(const uint8_t *bytes, size_t count) {
    Link link = {0};
    Reader payload;
    for (size_t index = 0; index < count; index++) {
        if (!frame_receive(&link, bytes[index], &payload)) continue;
        while (payload.next < payload.end) port_write(*payload.next++);
        putchar(',');
    }
}

static void encode(unsigned long sequence, const uint8_t *bytes, size_t count) {
    Link link = {.sent_sequence = (uint16_t)(sequence - 1)};
    Writer writer = {.length = (uint16_t)count};
    memcpy(writer.bytes, bytes, count);
    frame_send(&link, &writer, sequence == 0);
}

static void read_value(const uint8_t *bytes, size_t count) {
    Reader as_number = {bytes, bytes + count}, as_count = as_number, as_array = as_number;
    float number;
    uint32_t whole;
    read_number(&as_number, &number) ? printf("%a ", (double)number) : printf("- ");
    read_count(&as_count, &whole) ? printf("%lu ", (unsigned long)whole) : printf("- ");
    read_array(&as_array, &whole) ? printf("%lu", (unsigned long)whole) : printf("-");
}

static void feed(unsigned long ticks, const uint8_t *bytes, size_t count) {
    for (size_t index = 0; index < count; index++) board_receive(&board, bytes[index]);
    while (ticks--) board_tick(&board);
    for (int n = 0; n < CHANNELS; n++) {
        printf(";%d %a", board.channels[n].status, (double)board.channels[n].demand);
    }
}

int main(void) {
    char letter;
    unsigned long number;
    size_t count;
    while (scanf(" %c %lu %zu", &letter, &number, &count) == 3) {
        uint8_t *bytes = malloc(count); /* No larger, so that a read past the end is caught. */
        for (size_t index = 0; index < count; index++) {
            if (scanf("%2hhx", &bytes[index]) != 1) return 1;
        }
        if (letter == 'd') decode(bytes, count);
        if (letter == 'e') encode(number, bytes, count);
        if (letter == 'v') read_value(bytes, count);
        if (letter == 'f') feed(number, bytes, count);
        if (letter == 'r') board = (Board){0}, board_start(&board);
        free(bytes);
        putchar('\n');
        fflush(stdout);
    }
    return 0;
}
