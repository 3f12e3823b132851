/* One channel: PWM on D9, direction on D8, enable on D7, encoder on D2 and D4, current on A0.
 *
 * Only the rising edges of D2 count, so COUNTS_PER_TURN is the encoder's number of lines.
 * Keep them below about 50,000 a second.
 */
#include "motor.h"

#include <avr/interrupt.h>
#include <avr/io.h>

#include "config.h"

#define PWM_PERIOD (F_CPU / 20000)
#define AMPERES_PER_STEP (5.0f / 1024.0f / SENSOR_V_A)
#define ZERO_SAMPLES 32

static volatile int16_t counts;
static float zero_steps;

const bool motor_is_model = false;

ISR(INT0_vect) { counts += PIND & _BV(PD4) ? -1 : 1; }

/* Returns the last conversion and starts the next, so that a tick never waits for one. */
static float convert(void) {
    loop_until_bit_is_clear(ADCSRA, ADSC);
    uint16_t steps = ADC;
    ADCSRA |= _BV(ADSC);
    return (float)steps;
}

void motor_start(void) {
    DDRD |= _BV(PD7);
    DDRB |= _BV(PB0) | _BV(PB1);
    ICR1 = PWM_PERIOD - 1;
    TCCR1A = _BV(COM1A1) | _BV(WGM11);
    TCCR1B = _BV(WGM13) | _BV(WGM12) | _BV(CS10);
    PORTD |= _BV(PD2) | _BV(PD4);
    EICRA = _BV(ISC01) | _BV(ISC00);
    EIMSK = _BV(INT0);
    ADMUX = _BV(REFS0);
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);
    for (uint8_t n = 0; n < ZERO_SAMPLES; n++) zero_steps += convert() / ZERO_SAMPLES;
}

void motor_enable(uint8_t channel, bool on, bool is_coil) {
    (void)channel, (void)is_coil;
    PORTD = on ? PORTD | _BV(PD7) : PORTD & (uint8_t)~_BV(PD7);
}

void motor_set_duty(uint8_t channel, float duty) {
    (void)channel;
    PORTB = duty < 0.0f ? PORTB | _BV(PB0) : PORTB & (uint8_t)~_BV(PB0);
    OCR1A = (uint16_t)((duty < 0.0f ? -duty : duty) * (float)(PWM_PERIOD - 1));
}

int16_t motor_take_counts(uint8_t channel) {
    (void)channel;
    cli();
    int16_t taken = counts;
    counts = 0;
    sei();
    return taken;
}

float motor_sample_current(uint8_t channel) {
    (void)channel;
    return (convert() - zero_steps) * AMPERES_PER_STEP;
}
