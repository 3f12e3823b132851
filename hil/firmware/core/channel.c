#include "channel.h"

#include "config.h"
#include "motor.h"

#define SPEED_FILTER_S 0.01f
#define SPEED_LOOP_RAD_S 30.0f
#define CURRENT_LOOP_RAD_S 150.0f
#define TRIP_FACTOR 1.2f
#define OVERCURRENT_TICKS 10

static float lesser(float a, float b) { return a < b ? a : b; }

static float clamp(float value, float limit) {
    return value < -limit ? -limit : lesser(value, limit);
}

static bool exceeds(float value, float limit) { return !(value >= -limit && value <= limit); }

float mode_limit(Mode mode) {
    if (mode == MODE_TORQUE) return MAX_CURRENT_A * TORQUE_CONSTANT_NM_A;
    return mode == MODE_SPEED ? MAX_SPEED_RAD_S : MAX_CURRENT_A;
}

static void reset(Channel *channel, Status status) {
    channel->status = status;
    channel->demand = channel->speed_integral_a = channel->current_integral_v = 0.0f;
    channel->overcurrent_ticks = 0;
    motor_set_duty(channel->number, 0.0f);
    motor_enable(channel->number, false, channel->mode == MODE_CURRENT);
}

/* The bridge comes on in the next tick, once the duty matches the back-EMF of a coasting rotor. */
void channel_arm(Channel *channel, Mode mode, float limit, float trip_speed_rad_s) {
    channel->mode = mode;
    channel->limit = lesser(limit, mode_limit(mode));
    channel->trip_speed_rad_s = lesser(trip_speed_rad_s, MAX_SPEED_RAD_S);
    reset(channel, STATUS_ON);
}

void channel_switch_off(Channel *channel, Status why) { reset(channel, why); }

void channel_demand(Channel *channel, float demand) {
    channel->demand = channel->status == STATUS_ON ? clamp(demand, channel->limit) : 0.0f;
}

float channel_angle_rad(const Channel *channel) {
    uint32_t counts = channel->counts;
    return RAD_PER_COUNT * (counts >> 31 ? -(float)(~counts + 1) : (float)counts);
}

static void measure(Channel *channel) {
    channel->current_a = motor_sample_current(channel->number);
    int16_t counts = motor_take_counts(channel->number);
    channel->counts += (uint32_t)counts;
    float speed = (float)counts * (RAD_PER_COUNT / TICK_S);
    channel->speed_rad_s += (speed - channel->speed_rad_s) * (TICK_S / SPEED_FILTER_S);
}

static void check_limits(Channel *channel) {
    bool too_much = exceeds(channel->current_a, TRIP_FACTOR * MAX_CURRENT_A);
    channel->overcurrent_ticks = too_much ? (uint8_t)(channel->overcurrent_ticks + 1) : 0;
    if (channel->overcurrent_ticks >= OVERCURRENT_TICKS) {
        channel_switch_off(channel, STATUS_OVERCURRENT);
    } else if (channel->mode != MODE_CURRENT &&
               exceeds(channel->speed_rad_s, channel->trip_speed_rad_s)) {
        channel_switch_off(channel, STATUS_OVERSPEED);
    }
}

static float wanted_current(Channel *channel) {
    if (channel->mode == MODE_CURRENT) return channel->demand;
    if (channel->mode == MODE_TORQUE) return channel->demand * (1.0f / TORQUE_CONSTANT_NM_A);
    float error = channel->demand - channel->speed_rad_s;
    float current = error * (SPEED_LOOP_RAD_S * INERTIA_KG_M2 / TORQUE_CONSTANT_NM_A);
    float integral = channel->speed_integral_a + current * (0.25f * SPEED_LOOP_RAD_S * TICK_S);
    channel->speed_integral_a = clamp(integral, MAX_CURRENT_A);
    return clamp(current + channel->speed_integral_a, MAX_CURRENT_A);
}

void channel_tick(Channel *channel) {
    measure(channel);
    if (channel->status == STATUS_ON) check_limits(channel);
    if (channel->status != STATUS_ON) return;
    bool is_coil = channel->mode == MODE_CURRENT;
    float current = wanted_current(channel);
    float error = current - channel->current_a;
    float correction = error * (RESISTANCE_OHM * CURRENT_LOOP_RAD_S * TICK_S);
    channel->current_integral_v = clamp(channel->current_integral_v + correction, SUPPLY_V);
    float back_emf = is_coil ? 0.0f : TORQUE_CONSTANT_NM_A * channel->speed_rad_s;
    float volts = RESISTANCE_OHM * current + back_emf + channel->current_integral_v;
    motor_set_duty(channel->number, clamp(volts * (1.0f / SUPPLY_V), 1.0f));
    motor_enable(channel->number, true, is_coil);
}
