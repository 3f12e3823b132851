/* Drives wheels, gimbals and torquers for a host. */
#include "board.h"
#include "port.h"

int main(void) {
    static Board board;
    uint8_t byte;
    port_start();
    board_start(&board);
    for (;;) {
        /* Ticks come first, so that a flood of bytes cannot starve the watchdog. */
        if (port_take_tick()) board_tick(&board);
        if (port_read(&byte)) {
            board_receive(&board, byte);
        } else {
            port_idle();
        }
    }
}
