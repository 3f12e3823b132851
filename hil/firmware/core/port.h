/* All that a new microcontroller must provide, besides motor.h. */
#ifndef PORT_H
#define PORT_H

#include <stdbool.h>
#include <stdint.h>

void port_start(void);
/* False if no byte is waiting. */
bool port_read(uint8_t *byte);
/* Queues a byte. It waits only if the queue is full. */
void port_write(uint8_t byte);
/* True once for each millisecond that has passed. */
bool port_take_tick(void);
/* Feeds the chip's own watchdog, then sends a queued byte or sleeps until an interrupt. */
void port_idle(void);

#endif
