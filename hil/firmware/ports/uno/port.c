/* Arduino Uno: the millisecond tick on timer 0, and the UART behind the USB socket. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "../queues.h"
#include "config.h"

ISR(TIMER0_COMPA_vect) { ticks_passed++; }

ISR(USART_RX_vect) { push(&received, UDR0); }

ISR(USART_UDRE_vect) {
    uint8_t byte;
    if (pop(&unsent, &byte)) {
        UDR0 = byte;
    } else {
        UCSR0B &= (uint8_t)~_BV(UDRIE0);
    }
}

void port_start(void) {
    MCUSR = 0;
    wdt_enable(WDTO_1S); /* It resets a hung chip. */
    UCSR0A = _BV(U2X0);
    UBRR0 = (F_CPU + 4 * BAUD_RATE) / (8 * BAUD_RATE) - 1;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
    TCCR0A = _BV(WGM01);
    TCCR0B = _BV(CS01) | _BV(CS00);
    OCR0A = F_CPU / 64 / 1000 - 1;
    TIMSK0 = _BV(OCIE0A);
    sleep_enable();
    sei();
}

void port_idle(void) {
    wdt_reset();
    cli();
    if (!is_empty(&unsent)) UCSR0B |= _BV(UDRIE0);
    if (is_empty(&received)) {
        sei(); /* The next instruction still runs before any interrupt. */
        sleep_cpu();
    }
    sei();
}
