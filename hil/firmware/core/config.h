/* The bench's motor and sensors. Edit these, or pass them as `make DEFINES=-DSUPPLY_V=12.0f`. */
#ifndef CONFIG_H
#define CONFIG_H

/* Limits that no host can raise. */
#ifndef MAX_CURRENT_A
#define MAX_CURRENT_A 1.5f
#endif
#ifndef MAX_SPEED_RAD_S
#define MAX_SPEED_RAD_S 800.0f
#endif

#ifndef SUPPLY_V
#define SUPPLY_V 24.0f
#endif
#ifndef RESISTANCE_OHM
#define RESISTANCE_OHM 2.0f
#endif
#ifndef TORQUE_CONSTANT_NM_A
#define TORQUE_CONSTANT_NM_A 0.02f
#endif
/* Of all that turns with the shaft. It sets the gain of the speed loop. */
#ifndef INERTIA_KG_M2
#define INERTIA_KG_M2 5e-5f
#endif
#ifndef COUNTS_PER_TURN
#define COUNTS_PER_TURN 4096.0f
#endif
/* Of a two-way current sensor, which rests at half its supply. */
#ifndef SENSOR_V_A
#define SENSOR_V_A 0.5f
#endif
#ifndef BAUD_RATE
#define BAUD_RATE 115200UL
#endif

#ifndef CHANNELS
#define CHANNELS 1
#endif
#ifndef PORT_NAME
#define PORT_NAME "unnamed"
#endif

#define TICK_S 0.001f
#define RAD_PER_COUNT (6.2831853f / COUNTS_PER_TURN)

#endif
