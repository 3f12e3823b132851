#include "frame.h"

#include "port.h"

#define LONGEST_RUN 254
#define CRC_START 0xFFFFFFFFUL

static uint32_t crc_add(uint32_t crc, const uint8_t *bytes, uint16_t length) {
    for (uint16_t index = 0; index < length; index++) {
        crc ^= bytes[index];
        for (uint8_t bit = 0; bit < 8; bit++) {
            crc = crc & 1 ? (crc >> 1) ^ 0xEDB88320UL : crc >> 1;
        }
    }
    return crc;
}

/* In place. Returns the plain length, or 0 if a run overshoots the end. */
static uint16_t unstuff(uint8_t *bytes, uint16_t length) {
    uint16_t from = 0, to = 0;
    while (from < length) {
        uint8_t run = (uint8_t)(bytes[from++] - 1);
        if (run > length - from) return 0;
        for (uint8_t left = run; left; left--) bytes[to++] = bytes[from++];
        if (run < LONGEST_RUN && from < length) bytes[to++] = 0;
    }
    return to;
}

static bool is_fresh(Link *link, uint16_t sequence) {
    uint16_t ahead = (uint16_t)(sequence - link->received_sequence);
    if (sequence != 0 && link->has_received && (ahead == 0 || ahead >= 0x8000)) return false;
    link->received_sequence = sequence;
    link->has_received = true;
    return true;
}

bool frame_receive(Link *link, uint8_t byte, Reader *payload) {
    if (byte != 0) {
        if (link->length < sizeof link->bytes) {
            link->bytes[link->length++] = byte;
        } else {
            link->overflowed = true;
        }
        return false;
    }
    uint16_t length = link->overflowed ? 0 : unstuff(link->bytes, link->length);
    link->length = 0;
    link->overflowed = false;
    if (length < FRAME_OVERHEAD || length > FRAME_LARGEST_PAYLOAD + FRAME_OVERHEAD) return false;
    const uint8_t *body = link->bytes, *crc = body + length - 4;
    if (~crc_add(CRC_START, body, (uint16_t)(length - 4)) != big_endian(crc, 4)) return false;
    *payload = (Reader){body + 2, crc};
    return is_fresh(link, (uint16_t)big_endian(body, 2));
}

/* A frame's three parts, read as one without being copied. */
typedef struct {
    uint8_t sequence[2], crc[4];
    const Writer *payload;
} Plain;

static uint8_t byte_at(const Plain *plain, uint16_t index) {
    if (index < 2) return plain->sequence[index];
    if (index - 2 < plain->payload->length) return plain->payload->bytes[index - 2];
    return plain->crc[index - 2 - plain->payload->length];
}

static void write_stuffed(const Plain *plain) {
    uint16_t length = (uint16_t)(plain->payload->length + FRAME_OVERHEAD), next = 0;
    for (;;) {
        uint8_t run = 0;
        while (run < LONGEST_RUN && next + run < length && byte_at(plain, next + run)) run++;
        port_write((uint8_t)(run + 1));
        for (uint8_t left = run; left; left--) port_write(byte_at(plain, next++));
        if (next == length) return;
        if (run < LONGEST_RUN) next++;
    }
}

void frame_send(Link *link, const Writer *payload, bool opening) {
    uint16_t sequence = opening ? 0 : (uint16_t)(link->sent_sequence % 0xFFFFU + 1);
    Plain plain = {{(uint8_t)(sequence >> 8), (uint8_t)sequence}, {0}, payload};
    uint32_t crc = ~crc_add(crc_add(CRC_START, plain.sequence, 2), payload->bytes, payload->length);
    for (uint8_t n = 0; n < 4; n++) plain.crc[n] = (uint8_t)(crc >> (24 - 8 * n));
    link->sent_sequence = sequence;
    port_write(0);
    write_stuffed(&plain);
    port_write(0);
}
