/* Three channels.
 *
 *   channel   PWM (TIM8)   direction   enable   encoder A, B       current
 *   0         PC6          PB0         PB12     PA0, PA1 (TIM2)    PC0
 *   1         PC7          PB1         PB13     PA6, PA7 (TIM3)    PC1
 *   2         PC8          PB2         PB14     PB6, PB7 (TIM4)    PC2
 */
#include "motor.h"

#include "config.h"
#include "registers.h"

#define PWM_PERIOD (CLOCK_HZ / 20000)
#define AMPERES_PER_STEP (3.3f / 4096.0f / SENSOR_V_A)

enum { PWM_PIN = 6, DIRECTION_PIN = 0, ENABLE_PIN = 12, CURRENT_PIN = 0, CURRENT_INPUT = 10 };
enum { TIM8_FUNCTION = 3, ZERO_SAMPLES = 64 };
enum { COUNTER_ON = BIT(0), UPDATE = BIT(0), MAIN_OUTPUT_ON = BIT(15) };
enum { BUFFERED_PWM = 0x68, FILTERED_INPUT = 0x31, COUNT_ALL_EDGES = 3 };
enum { ADC_ON = BIT(0), ADC_START = BIT(30), ADC_DONE = BIT(1), SAMPLE_FOR_56_CYCLES = 3 };

static const struct {
    Timer *timer;
    Gpio *gpio;
    uint8_t first_pin, function;
} encoders[3] = {{TIM2, GPIOA, 0, 1}, {TIM3, GPIOA, 6, 2}, {TIM4, GPIOB, 6, 2}};

static uint16_t last_counts[CHANNELS];
static float zero_steps[CHANNELS];

const bool motor_is_model = false;

static void set_pin(unsigned pin, bool high) { GPIOB->BSRR = BIT(high ? pin : pin + 16); }

static float convert(uint8_t channel) {
    ADC1->SQR3 = CURRENT_INPUT + channel;
    ADC1->CR2 |= ADC_START;
    while (!(ADC1->SR & ADC_DONE)) continue;
    return (float)(ADC1->DR & 0xFFF);
}

static void start_encoder(uint8_t channel) {
    Timer *timer = encoders[channel].timer;
    for (unsigned pin = encoders[channel].first_pin, left = 2; left--; pin++) {
        connect_pin(encoders[channel].gpio, pin, encoders[channel].function, true);
    }
    timer->CCMR1 = FILTERED_INPUT << 8 | FILTERED_INPUT;
    timer->SMCR = COUNT_ALL_EDGES;
    timer->ARR = 0xFFFF;
    timer->CR1 = COUNTER_ON;
}

void motor_start(void) {
    clock_on(&RCC_AHB1ENR, BIT(0) | BIT(1) | BIT(2)); /* GPIOA, B and C */
    clock_on(&RCC_APB1ENR, BIT(0) | BIT(1) | BIT(2)); /* TIM2, 3 and 4 */
    clock_on(&RCC_APB2ENR, BIT(1) | BIT(8));          /* TIM8 and ADC1 */
    ADC1->CR2 = ADC_ON;
    TIM8->ARR = PWM_PERIOD - 1;
    TIM8->CCMR1 = BUFFERED_PWM << 8 | BUFFERED_PWM;
    TIM8->CCMR2 = BUFFERED_PWM;
    TIM8->EGR = UPDATE;
    TIM8->BDTR = MAIN_OUTPUT_ON;
    TIM8->CR1 = COUNTER_ON;
    for (uint8_t channel = 0; channel < CHANNELS; channel++) {
        set_pin_mode(GPIOB, ENABLE_PIN + channel, PIN_OUTPUT);
        set_pin_mode(GPIOB, DIRECTION_PIN + channel, PIN_OUTPUT);
        TIM8->CCER |= BIT(4 * channel);
        connect_pin(GPIOC, PWM_PIN + channel, TIM8_FUNCTION, false);
        start_encoder(channel);
        set_pin_mode(GPIOC, CURRENT_PIN + channel, PIN_ANALOG);
        ADC1->SMPR1 |= SAMPLE_FOR_56_CYCLES << 3 * channel;
        for (int n = 0; n < ZERO_SAMPLES; n++) {
            zero_steps[channel] += convert(channel) / ZERO_SAMPLES;
        }
    }
}

void motor_enable(uint8_t channel, bool on, bool is_coil) {
    (void)is_coil;
    set_pin(ENABLE_PIN + channel, on);
}

void motor_set_duty(uint8_t channel, float duty) {
    set_pin(DIRECTION_PIN + channel, duty < 0.0f);
    TIM8->CCR[channel] = (uint32_t)((duty < 0.0f ? -duty : duty) * (float)PWM_PERIOD);
}

int16_t motor_take_counts(uint8_t channel) {
    uint16_t before = last_counts[channel];
    last_counts[channel] = (uint16_t)encoders[channel].timer->CNT;
    return (int16_t)(last_counts[channel] - before);
}

float motor_sample_current(uint8_t channel) {
    return (convert(channel) - zero_steps[channel]) * AMPERES_PER_STEP;
}
