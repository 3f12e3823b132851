/* One motor or coil: its limits, its speed estimate and its control loops. */
#ifndef CHANNEL_H
#define CHANNEL_H

#include <stdbool.h>
#include <stdint.h>

typedef enum { MODE_TORQUE = 1, MODE_SPEED, MODE_CURRENT } Mode;
typedef enum {
    STATUS_OFF,
    STATUS_ON,
    STATUS_WATCHDOG,
    STATUS_OVERSPEED,
    STATUS_OVERCURRENT
} Status;

typedef struct {
    uint8_t number;
    Status status;
    Mode mode;
    /* Both in N m, rad/s or A, by the mode. */
    float demand, limit;
    float trip_speed_rad_s;
    uint32_t counts;
    float speed_rad_s, current_a;
    float speed_integral_a, current_integral_v;
    uint8_t overcurrent_ticks;
} Channel;

/* The board's own limit on a demand, which holds whatever the host asks. */
float mode_limit(Mode mode);
void channel_arm(Channel *channel, Mode mode, float limit, float trip_speed_rad_s);
void channel_switch_off(Channel *channel, Status why);
void channel_demand(Channel *channel, float demand);
/* Measures, and sets the duty for the next millisecond. */
void channel_tick(Channel *channel);
float channel_angle_rad(const Channel *channel);

#endif
