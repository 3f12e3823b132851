/* The thin layer over an H-bridge, an encoder and a current sensor, or over a model of them. */
#ifndef MOTOR_H
#define MOTOR_H

#include <stdbool.h>
#include <stdint.h>

/* Leaves every bridge off. */
void motor_start(void);
/* Off, a motor coasts. `is_coil` tells a model that nothing turns. */
void motor_enable(uint8_t channel, bool on, bool is_coil);
/* From -1 to 1: PWM and direction. */
void motor_set_duty(uint8_t channel, float duty);
/* Since the last call. */
int16_t motor_take_counts(uint8_t channel);
/* Called once a tick for each channel, which is when a model moves. */
float motor_sample_current(uint8_t channel);

/* A model moves by the time in the host's messages, since an emulator's clock cannot be trusted. */
extern const bool motor_is_model;

#endif
