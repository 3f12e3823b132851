/* The few registers that are used, at the addresses of ST's reference manual RM0090. */
#ifndef REGISTERS_H
#define REGISTERS_H

#include <stdint.h>

typedef volatile uint32_t Register;

typedef struct {
    Register MODER, OTYPER, OSPEEDR, PUPDR, IDR, ODR, BSRR, LCKR, AFR[2];
} Gpio;

typedef struct {
    Register SR, DR, BRR, CR1;
} Usart;

typedef struct {
    Register CR1, CR2, SMCR, DIER, SR, EGR, CCMR1, CCMR2, CCER, CNT, PSC, ARR, RCR, CCR[4], BDTR;
} Timer;

typedef struct {
    Register SR, CR1, CR2, SMPR1, SMPR2, JOFR[4], HTR, LTR, SQR1, SQR2, SQR3, JSQR, JDR[4], DR;
} Adc;

typedef struct {
    Register CTRL, LOAD, VAL;
} SystemTick;

#define GPIOA ((Gpio *)0x40020000)
#define GPIOB ((Gpio *)0x40020400)
#define GPIOC ((Gpio *)0x40020800)
#define USART1 ((Usart *)0x40011000)
#define TIM2 ((Timer *)0x40000000)
#define TIM3 ((Timer *)0x40000400)
#define TIM4 ((Timer *)0x40000800)
#define TIM8 ((Timer *)0x40010400)
#define ADC1 ((Adc *)0x40012000)
#define SYSTICK ((SystemTick *)0xE000E010)
#define RCC_AHB1ENR (*(Register *)0x40023830)
#define RCC_APB1ENR (*(Register *)0x40023840)
#define RCC_APB2ENR (*(Register *)0x40023844)
#define IWDG_KR (*(Register *)0x40003000)
#define NVIC_ISER ((Register *)0xE000E100)
#define SCB_AIRCR (*(Register *)0xE000ED0C)
#define SCB_CPACR (*(Register *)0xE000ED88)

#define BIT(n) (1UL << (n))

/* The internal oscillator, which needs no crystal. QEMU's board runs at 168 MHz regardless. */
#ifndef CLOCK_HZ
#define CLOCK_HZ 16000000UL
#endif

typedef enum { PIN_OUTPUT = 1, PIN_ALTERNATE, PIN_ANALOG } PinMode;

static inline void set_pin_mode(Gpio *gpio, unsigned pin, PinMode mode) {
    gpio->MODER = (gpio->MODER & ~(3UL << 2 * pin)) | (uint32_t)mode << 2 * pin;
}

/* A pull-up keeps an open input quiet. */
static inline void connect_pin(Gpio *gpio, unsigned pin, uint32_t function, uint32_t pull_up) {
    gpio->AFR[pin / 8] |= function << 4 * (pin % 8);
    gpio->PUPDR = (gpio->PUPDR & ~(3UL << 2 * pin)) | pull_up << 2 * pin;
    set_pin_mode(gpio, pin, PIN_ALTERNATE);
}

/* A peripheral is ready two cycles after its clock is on; reading back takes that long. */
static inline void clock_on(Register *enable, uint32_t bits) {
    *enable |= bits;
    (void)*enable;
}

#endif
