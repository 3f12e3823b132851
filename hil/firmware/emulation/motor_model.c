/* A brushed motor with friction and an encoder, in place of the real motor layer. */
#include "config.h"
#include "motor.h"

#define COULOMB_FRICTION_NM 1e-4f
#define VISCOUS_FRICTION_NMS 2e-6f
/* How much of the way to its final value the current goes in a tick: L/R is about 1 ms. */
#define CURRENT_SETTLING 0.6f

typedef struct {
    bool on, is_coil;
    float duty, current_a, speed_rad_s, counts;
} Model;

static Model models[CHANNELS];

const bool motor_is_model = true;

void motor_start(void) {
    for (uint8_t channel = 0; channel < CHANNELS; channel++) models[channel] = (Model){0};
}

void motor_enable(uint8_t channel, bool on, bool is_coil) {
    models[channel].on = on;
    models[channel].is_coil = is_coil;
}

void motor_set_duty(uint8_t channel, float duty) { models[channel].duty = duty; }

int16_t motor_take_counts(uint8_t channel) {
    int16_t whole = (int16_t)models[channel].counts;
    models[channel].counts -= (float)whole;
    return whole;
}

static void turn(Model *model) {
    const float per_torque = TICK_S / INERTIA_KG_M2, dry_loss = COULOMB_FRICTION_NM * per_torque;
    float drag = VISCOUS_FRICTION_NMS * model->speed_rad_s;
    float torque = TORQUE_CONSTANT_NM_A * model->current_a - drag;
    float speed = model->speed_rad_s + torque * per_torque;
    float loss = speed > dry_loss ? dry_loss : speed < -dry_loss ? -dry_loss : speed;
    model->speed_rad_s = speed - loss;
    model->counts += model->speed_rad_s * (TICK_S / RAD_PER_COUNT);
}

float motor_sample_current(uint8_t channel) {
    Model *model = &models[channel];
    float back_emf = model->is_coil ? 0.0f : TORQUE_CONSTANT_NM_A * model->speed_rad_s;
    float volts = model->on ? SUPPLY_V * model->duty - back_emf : 0.0f;
    float final_a = volts * (1.0f / RESISTANCE_OHM);
    model->current_a += CURRENT_SETTLING * (final_a - model->current_a);
    if (!model->is_coil) turn(model);
    return model->current_a;
}
