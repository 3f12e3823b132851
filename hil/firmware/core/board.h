/* A motor board: its messages and its watchdog. It speaks only when spoken to. */
#ifndef BOARD_H
#define BOARD_H

#include "channel.h"
#include "config.h"
#include "frame.h"

/* Start with all zero. */
typedef struct {
    Link link;
    Writer reply;
    Channel channels[CHANNELS];
    uint32_t watchdog_ms, silent_ms, model_time_ms;
} Board;

void board_start(Board *board);
void board_receive(Board *board, uint8_t byte);
/* Once a millisecond. */
void board_tick(Board *board);

#endif
