/* The little of msgpack that the messages need. */
#ifndef PACK_H
#define PACK_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const uint8_t *next, *end;
} Reader;

/* What does not fit is left out, and the receiver then refuses the message. */
typedef struct {
    uint8_t bytes[288];
    uint16_t length;
} Writer;

uint32_t big_endian(const uint8_t *bytes, uint8_t count);

/* Each is false if the next value is not of its kind. Every width is accepted. */
bool read_array(Reader *reader, uint32_t *count);
bool read_count(Reader *reader, uint32_t *value);
/* An integer or float that is finite in single precision. */
bool read_number(Reader *reader, float *value);
/* Opens a message. `items` counts those after its kind. */
bool read_kind(Reader *reader, uint32_t *kind, uint32_t *items);

/* Starts afresh, with room in the array for so many items after the kind. */
void write_kind(Writer *writer, uint8_t kind, uint8_t items);
/* Arrays and maps hold up to 15 items, and texts up to 31 characters. */
void write_array(Writer *writer, uint8_t count);
void write_map(Writer *writer, uint8_t count);
void write_text(Writer *writer, const char *text);
void write_flag(Writer *writer, bool value);
void write_count(Writer *writer, uint32_t value);
void write_number(Writer *writer, float value);

#endif
