/* STM32F405: start-up, the millisecond tick, and USART1 on PA9 (TX) and PA10 (RX). */
#include <stddef.h>

#include "../queues.h"
#include "config.h"
#include "registers.h"

enum { USART1_IRQ = 37, USART1_FUNCTION = 7, TX_PIN = 9, RX_PIN = 10 };
enum { SR_RXNE = BIT(5), SR_TXE = BIT(7) };
enum { CR1_RE = BIT(2), CR1_TE = BIT(3), CR1_RXNEIE = BIT(5), CR1_UE = BIT(13) };
enum { TICK_ON = BIT(0), TICK_INTERRUPTS = BIT(1), TICK_BY_CORE_CLOCK = BIT(2) };
enum { IWDG_START = 0xCCCC, IWDG_FEED = 0xAAAA, RESET_REQUEST = 0x05FA0004 };

extern uint32_t data_image[], data_start[], data_end[], zeroed_start[], zeroed_end[], stack_top[];

int main(void);

/* The compiler may call these, and there is no C library. */
void *memset(void *to, int value, size_t size) {
    for (volatile uint8_t *byte = to; size--;) *byte++ = (uint8_t)value;
    return to;
}

void *memcpy(void *to, const void *from, size_t size) {
    const uint8_t *source = from;
    for (volatile uint8_t *byte = to; size--;) *byte++ = *source++;
    return to;
}

void on_reset(void) {
    SCB_CPACR |= 0xFUL << 20; /* The floating-point unit. */
    __asm__ volatile("dsb; isb");
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(zeroed_start, 0, (uintptr_t)zeroed_end - (uintptr_t)zeroed_start);
    main();
}

/* A reset lets go of every pin, which switches the bridges off. */
static void on_fault(void) {
    SCB_AIRCR = RESET_REQUEST;
    for (;;) continue;
}

static void on_tick(void) { ticks_passed++; }

static void on_usart(void) {
    uint32_t status = USART1->SR;
    uint8_t byte = (uint8_t)USART1->DR; /* Reading the two in this order also clears an overrun. */
    if (status & SR_RXNE) push(&received, byte);
}

typedef struct {
    uint32_t *stack;
    void (*reset)(void), (*faults[5])(void), (*unused[8])(void), (*tick)(void);
    void (*interrupts[USART1_IRQ + 1])(void);
} Vectors;

__attribute__((section(".vectors"), used)) static const Vectors vectors = {
    .stack = stack_top,
    .reset = on_reset,
    .faults = {on_fault, on_fault, on_fault, on_fault, on_fault},
    .tick = on_tick,
    .interrupts = {[USART1_IRQ] = on_usart},
};

void port_start(void) {
    clock_on(&RCC_AHB1ENR, BIT(0)); /* GPIOA */
    clock_on(&RCC_APB2ENR, BIT(4)); /* USART1 */
    connect_pin(GPIOA, TX_PIN, USART1_FUNCTION, true);
    connect_pin(GPIOA, RX_PIN, USART1_FUNCTION, true);
    USART1->BRR = (CLOCK_HZ + BAUD_RATE / 2) / BAUD_RATE;
    USART1->CR1 = CR1_UE | CR1_TE | CR1_RE | CR1_RXNEIE;
    NVIC_ISER[USART1_IRQ / 32] = BIT(USART1_IRQ % 32);
    SYSTICK->LOAD = CLOCK_HZ / 1000 - 1;
    SYSTICK->VAL = 0;
    SYSTICK->CTRL = TICK_ON | TICK_INTERRUPTS | TICK_BY_CORE_CLOCK;
    IWDG_KR = IWDG_START; /* It resets a hung chip after about half a second. */
}

void port_idle(void) {
    uint8_t byte;
    IWDG_KR = IWDG_FEED;
    if (!is_empty(&unsent)) {
        if (USART1->SR & SR_TXE && pop(&unsent, &byte)) USART1->DR = byte;
        return;
    }
    __asm__ volatile("cpsid i" ::: "memory");
    if (is_empty(&received)) __asm__ volatile("wfi");
    __asm__ volatile("cpsie i" ::: "memory");
}
