/* Processor in the loop: the B-dot law, as the flight software of `gyrodyne plant --port`.
 *
 * dipole = -gain (dB/dt) / B^2, on three torquers along the body's x, y and z.
 * The coils would swamp the magnetometer, so they are switched off for each sample.
 */
#include "frame.h"
#include "port.h"

/* These suit the shipped `cubesat` scenario. */
#ifndef GAIN_NMS
#define GAIN_NMS 3e-4f
#endif
#ifndef MAX_DIPOLE_A_M2
#define MAX_DIPOLE_A_M2 0.8f
#endif
#ifndef DRIVE_CYCLES
#define DRIVE_CYCLES 4
#endif
/* For the coils' field to die away, with any delay of the command. */
#ifndef SETTLING_S
#define SETTLING_S 0.05f
#endif

enum { TIME, VALID, SAMPLED, FIELD, SENSOR_COUNT = FIELD + 3 };

static const char *const sensor_names[SENSOR_COUNT] = {
    "time_s",
    "magnetometer_1_valid",
    "magnetometer_1_time_s",
    "magnetometer_1_field_x_t",
    "magnetometer_1_field_y_t",
    "magnetometer_1_field_z_t",
};
static const char *const command_names[3] = {
    "magnetorquer_1_dipole_a_m2",
    "magnetorquer_2_dipole_a_m2",
    "magnetorquer_3_dipole_a_m2",
};

typedef struct {
    bool has_answered, has_sample;
    uint32_t answered_cycle, sample_cycle;
    float quiet_from_s, field_t[3], dipole_a_m2[3];
} Law;

static Link link;
static Writer reply;
static Law law;

static void switch_coils_off(void) {
    for (uint8_t axis = 0; axis < 3; axis++) law.dipole_a_m2[axis] = 0.0f;
}

static void rest(void) {
    law.has_sample = false;
    switch_coils_off();
}

/* Saturation keeps the dipole's direction. */
static void set_dipole(const float *field_t, float gain_per_t2_s) {
    float largest = MAX_DIPOLE_A_M2;
    for (uint8_t axis = 0; axis < 3; axis++) {
        float dipole = law.dipole_a_m2[axis] = -gain_per_t2_s * (field_t[axis] - law.field_t[axis]);
        if (dipole > largest || -dipole > largest) largest = dipole > 0.0f ? dipole : -dipole;
    }
    for (uint8_t axis = 0; axis < 3; axis++) law.dipole_a_m2[axis] *= MAX_DIPOLE_A_M2 / largest;
}

static void use_sample(uint32_t cycle, const float *sensors) {
    const float *field_t = &sensors[FIELD];
    float squared = field_t[0] * field_t[0] + field_t[1] * field_t[1] + field_t[2] * field_t[2];
    if (sensors[VALID] == 0.0f || squared < 1e-18f) {
        rest();
        return;
    }
    if (law.has_sample) {
        /* Late in a run, the difference of two single-precision times would be too coarse. */
        float elapsed_s = (float)(cycle - law.sample_cycle) * sensors[TIME] / (float)cycle;
        set_dipole(field_t, GAIN_NMS / (squared * elapsed_s));
    }
    for (uint8_t axis = 0; axis < 3; axis++) law.field_t[axis] = field_t[axis];
    law.has_sample = true;
    law.sample_cycle = cycle;
}

static void step_law(uint32_t cycle, const float *sensors) {
    uint32_t age = cycle - law.sample_cycle;
    if (law.has_sample && age < DRIVE_CYCLES) return;
    if (law.has_sample && age == DRIVE_CYCLES) {
        switch_coils_off();
        law.quiet_from_s = sensors[TIME] + SETTLING_S;
    } else if (sensors[SAMPLED] >= law.quiet_from_s) {
        use_sample(cycle, sensors);
    }
}

static void write_names(const char *key, const char *const *names, uint8_t count) {
    write_text(&reply, key);
    write_array(&reply, count);
    for (uint8_t index = 0; index < count; index++) write_text(&reply, names[index]);
}

static void answer_hello(void) {
    law = (Law){0};
    write_kind(&reply, KIND_HELLO, 4);
    write_count(&reply, PROTOCOL_VERSION);
    write_text(&reply, "fsw");
    write_map(&reply, 1);
    write_text(&reply, "magnetorquer");
    write_count(&reply, 3);
    write_map(&reply, 3);
    write_names("sensors", sensor_names, SENSOR_COUNT);
    write_names("commands", command_names, 3);
    write_text(&reply, "float32");
    write_flag(&reply, true);
    frame_send(&link, &reply, true);
}

/* A frame that comes again gets the same answer again, with no second step. */
static void answer_sensors(Reader *message) {
    uint32_t cycle, count;
    float sensors[SENSOR_COUNT];
    if (!read_count(message, &cycle) || (law.has_answered && cycle < law.answered_cycle)) return;
    if (!law.has_answered || cycle > law.answered_cycle) {
        bool sound = read_array(message, &count) && count == SENSOR_COUNT;
        for (uint8_t index = 0; sound && index < SENSOR_COUNT; index++) {
            sound = read_number(message, &sensors[index]);
        }
        if (sound) {
            step_law(cycle, sensors);
        } else {
            rest();
        }
    }
    law.has_answered = true;
    law.answered_cycle = cycle;
    write_kind(&reply, KIND_COMMAND, 2);
    write_count(&reply, cycle);
    write_array(&reply, 3);
    for (uint8_t axis = 0; axis < 3; axis++) write_number(&reply, law.dipole_a_m2[axis]);
    frame_send(&link, &reply, false);
}

int main(void) {
    uint8_t byte;
    Reader message;
    uint32_t kind, items;
    port_start();
    for (;;) {
        if (!port_read(&byte)) {
            port_idle();
        } else if (frame_receive(&link, byte, &message) && read_kind(&message, &kind, &items)) {
            if (kind == KIND_HELLO) answer_hello();
            if (kind == KIND_SENSORS && items >= 2) answer_sensors(&message);
        }
    }
}
