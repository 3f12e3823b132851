/* Frames: 00, COBS(sequence number, payload, CRC-32), 00. */
#ifndef FRAME_H
#define FRAME_H

#include <stdbool.h>
#include <stdint.h>

#include "pack.h"

#define FRAME_LARGEST_PAYLOAD 256
#define FRAME_OVERHEAD 6

enum { PROTOCOL_VERSION = 1 };
enum { KIND_HELLO, KIND_BYE, KIND_SENSORS, KIND_COMMAND, KIND_ARM = 16, KIND_DRIVE, KIND_STATE };

/* All zero is a fresh one. */
typedef struct {
    uint8_t bytes[FRAME_LARGEST_PAYLOAD + FRAME_OVERHEAD + 2];
    uint16_t length;
    bool overflowed;
    bool has_received;
    uint16_t received_sequence;
    uint16_t sent_sequence;
} Link;

/* True if the byte completes a sound, fresh frame. `payload` holds until the next call. */
bool frame_receive(Link *link, uint8_t byte, Reader *payload);
/* A hello is `opening`, which restarts the count. */
void frame_send(Link *link, const Writer *payload, bool opening);

#endif
