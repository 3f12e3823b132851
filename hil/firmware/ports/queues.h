/* What the ports share: the queues between interrupts and the main loop. Include it once. */
#ifndef QUEUES_H
#define QUEUES_H

#include "port.h"

/* Each index has one writer and is read in one instruction, so no lock is needed. */
typedef struct {
    volatile uint8_t bytes[256], head, tail;
} Queue;

static Queue received, unsent;
static volatile uint8_t ticks_passed;
static uint8_t ticks_taken;

static bool is_empty(const Queue *queue) { return queue->head == queue->tail; }

static bool push(Queue *queue, uint8_t byte) {
    if ((uint8_t)(queue->head + 1) == queue->tail) return false;
    queue->bytes[queue->head] = byte;
    queue->head++;
    return true;
}

static bool pop(Queue *queue, uint8_t *byte) {
    if (is_empty(queue)) return false;
    *byte = queue->bytes[queue->tail];
    queue->tail++;
    return true;
}

bool port_read(uint8_t *byte) { return pop(&received, byte); }

void port_write(uint8_t byte) {
    while (!push(&unsent, byte)) port_idle();
}

bool port_take_tick(void) {
    if (ticks_taken == ticks_passed) return false;
    ticks_taken++;
    return true;
}

#endif
