#include "pack.h"

enum {
    FIXMAP = 0x80,
    FIXARRAY = 0x90,
    FIXSTR = 0xA0,
    FALSE_TAG = 0xC2,
    FLOAT32 = 0xCA,
    FLOAT64 = 0xCB,
    UINT8 = 0xCC,
    UINT16 = 0xCD,
    UINT32 = 0xCE,
    INT8 = 0xD0,
    INT64 = 0xD3,
    ARRAY16 = 0xDC,
    ARRAY32 = 0xDD,
    NEGATIVE_FIXINT = 0xE0
};

#define SIGN 0x80000000UL
#define INFINITE 0x7F800000UL

typedef union {
    float value;
    uint32_t bits;
} Single;

/* An 8-bit chip has no cheap 64-bit arithmetic, and no double. */
typedef struct {
    uint32_t high, low;
} Wide;

uint32_t big_endian(const uint8_t *bytes, uint8_t count) {
    uint32_t value = 0;
    while (count--) value = value << 8 | *bytes++;
    return value;
}

static bool take(Reader *reader, uint8_t count, Wide *value) {
    if (reader->end - reader->next < count) return false;
    value->high = count == 8 ? big_endian(reader->next, 4) : 0;
    value->low = count == 8 ? big_endian(reader->next + 4, 4) : big_endian(reader->next, count);
    reader->next += count;
    return true;
}

static bool take_tag(Reader *reader, uint8_t *tag) {
    if (reader->next == reader->end) return false;
    *tag = *reader->next++;
    return true;
}

static bool take_integer(Reader *reader, uint8_t tag, Wide *size, bool *negative) {
    uint8_t width = 1;
    *size = (Wide){0, tag};
    *negative = tag >= NEGATIVE_FIXINT;
    if (tag >= UINT8 && tag <= INT64) {
        width = (uint8_t)(1 << (tag & 3));
        if (!take(reader, width, size)) return false;
        *negative = tag >= INT8 && reader->next[-width] >= 0x80;
    } else if (tag >= FIXMAP && !*negative) {
        return false;
    }
    if (*negative) {
        if (width < 4) size->low |= (uint32_t)(0xFFFFFFFFUL << 8 * width);
        size->low = ~size->low + 1;
        size->high = width == 8 ? ~size->high + (size->low == 0) : 0;
    }
    return true;
}

/* The bits of the nearest single. What is too small for a normal one becomes zero. */
static uint32_t narrowed(Wide wide) {
    uint32_t sign = wide.high & SIGN;
    int16_t exponent = (int16_t)((int16_t)(wide.high >> 20 & 0x7FF) - 1023 + 127);
    if (exponent <= 0) return sign;
    if (exponent >= 255) return INFINITE;
    uint32_t fraction = (wide.high & 0xFFFFFUL) << 3 | wide.low >> 29;
    return sign | (((uint32_t)exponent << 23 | fraction) + (wide.low >> 28 & 1));
}

bool read_array(Reader *reader, uint32_t *count) {
    uint8_t tag;
    if (!take_tag(reader, &tag)) return false;
    Wide size = {0, tag & 0x0Fu};
    bool is_long = tag == ARRAY16 || tag == ARRAY32;
    if (is_long ? !take(reader, tag == ARRAY16 ? 2 : 4, &size) : (tag & 0xF0) != FIXARRAY) {
        return false;
    }
    *count = size.low;
    return true;
}

bool read_count(Reader *reader, uint32_t *value) {
    uint8_t tag;
    Wide size;
    bool negative;
    if (!take_tag(reader, &tag) || !take_integer(reader, tag, &size, &negative)) return false;
    *value = size.low;
    return !negative && size.high == 0;
}

bool read_number(Reader *reader, float *value) {
    uint8_t tag;
    Wide wide;
    Single single;
    if (!take_tag(reader, &tag)) return false;
    if (tag == FLOAT32 || tag == FLOAT64) {
        if (!take(reader, tag == FLOAT32 ? 4 : 8, &wide)) return false;
        single.bits = tag == FLOAT32 ? wide.low : narrowed(wide);
    } else {
        bool negative;
        if (!take_integer(reader, tag, &wide, &negative)) return false;
        single.value = (float)wide.high * 4294967296.0f + (float)wide.low;
        if (negative) single.bits |= SIGN;
    }
    *value = single.value;
    return (single.bits & INFINITE) != INFINITE;
}

bool read_kind(Reader *reader, uint32_t *kind, uint32_t *items) {
    return read_array(reader, items) && (*items)-- > 0 && read_count(reader, kind);
}

static void put(Writer *writer, uint32_t value, uint8_t count) {
    while (count-- && writer->length < sizeof writer->bytes) {
        writer->bytes[writer->length++] = (uint8_t)(value >> 8 * count);
    }
}

void write_kind(Writer *writer, uint8_t kind, uint8_t items) {
    writer->length = 0;
    write_array(writer, (uint8_t)(items + 1));
    write_count(writer, kind);
}

void write_array(Writer *writer, uint8_t count) { put(writer, FIXARRAY | count, 1); }

void write_map(Writer *writer, uint8_t count) { put(writer, FIXMAP | count, 1); }

void write_flag(Writer *writer, bool value) { put(writer, FALSE_TAG | value, 1); }

void write_text(Writer *writer, const char *text) {
    uint8_t length = 0;
    while (length < 31 && text[length]) length++;
    put(writer, FIXSTR | length, 1);
    while (length--) put(writer, (uint8_t)*text++, 1);
}

void write_count(Writer *writer, uint32_t value) {
    uint8_t width = value > 0xFFFF ? 4 : value > 0xFF ? 2 : 1;
    if (value >= FIXMAP) put(writer, width == 4 ? UINT32 : width == 2 ? UINT16 : UINT8, 1);
    put(writer, value, width);
}

void write_number(Writer *writer, float value) {
    Single single = {value};
    put(writer, FLOAT32, 1);
    put(writer, single.bits, 4);
}
