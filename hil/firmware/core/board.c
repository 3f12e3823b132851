#include "board.h"

#include "motor.h"

#define LONGEST_WATCHDOG_MS 60000UL

static void switch_all_off(Board *board) {
    for (uint8_t n = 0; n < CHANNELS; n++) channel_switch_off(&board->channels[n], STATUS_OFF);
}

static void tick_channels(Board *board) {
    for (uint8_t n = 0; n < CHANNELS; n++) channel_tick(&board->channels[n]);
}

static void write_entry(Writer *reply, const char *name, float value) {
    write_text(reply, name);
    write_number(reply, value);
}

static void say_hello(Board *board) {
    Writer *reply = &board->reply;
    write_kind(reply, KIND_HELLO, 4);
    write_count(reply, PROTOCOL_VERSION);
    write_text(reply, "board");
    write_map(reply, 1);
    write_text(reply, "channel");
    write_count(reply, CHANNELS);
    write_map(reply, 5);
    write_text(reply, "firmware");
    write_text(reply, PORT_NAME);
    write_text(reply, "lockstep");
    write_flag(reply, motor_is_model);
    write_entry(reply, "max_torque_nm", mode_limit(MODE_TORQUE));
    write_entry(reply, "max_speed_rad_s", mode_limit(MODE_SPEED));
    write_entry(reply, "max_current_a", mode_limit(MODE_CURRENT));
    frame_send(&board->link, reply, true);
}

static void say_state(Board *board, uint32_t time_ms, uint8_t count) {
    Writer *reply = &board->reply;
    write_kind(reply, KIND_STATE, 2);
    write_count(reply, time_ms);
    write_array(reply, count);
    for (uint8_t n = 0; n < count; n++) {
        const Channel *channel = &board->channels[n];
        write_array(reply, 4);
        write_count(reply, channel->status);
        write_number(reply, channel->speed_rad_s);
        write_number(reply, channel_angle_rad(channel));
        write_number(reply, channel->current_a);
    }
    frame_send(&board->link, reply, false);
}

static bool read_within(Reader *message, uint32_t *value, uint32_t least, uint32_t most) {
    return read_count(message, value) && *value >= least && *value <= most;
}

static bool read_positive(Reader *message, float *value) {
    return read_number(message, value) && *value > 0.0f;
}

static void obey_arm(Board *board, Reader *message) {
    uint32_t number, mode, watchdog_ms;
    float limit, trip_speed_rad_s;
    if (read_within(message, &number, 0, CHANNELS - 1) &&
        read_within(message, &mode, MODE_TORQUE, MODE_CURRENT) && read_positive(message, &limit) &&
        read_positive(message, &trip_speed_rad_s) &&
        read_within(message, &watchdog_ms, 1, LONGEST_WATCHDOG_MS)) {
        channel_arm(&board->channels[number], (Mode)mode, limit, trip_speed_rad_s);
        board->watchdog_ms = watchdog_ms;
        board->silent_ms = 0;
    }
}

static void move_model_to(Board *board, uint32_t time_ms) {
    uint32_t ticks = time_ms - board->model_time_ms;
    board->model_time_ms = time_ms;
    if (ticks > LONGEST_WATCHDOG_MS) return; /* The host's time has started again. */
    while (ticks--) tick_channels(board);
}

/* All of it is obeyed, or none. */
static void obey_drive(Board *board, Reader *message) {
    uint32_t time_ms, count;
    float demands[CHANNELS] = {0};
    if (!read_count(message, &time_ms) || !read_array(message, &count) || count > CHANNELS) return;
    for (uint8_t n = 0; n < count; n++) {
        if (!read_number(message, &demands[n])) return;
    }
    if (motor_is_model) move_model_to(board, time_ms);
    for (uint8_t n = 0; n < CHANNELS; n++) channel_demand(&board->channels[n], demands[n]);
    board->silent_ms = 0;
    say_state(board, time_ms, (uint8_t)count);
}

void board_start(Board *board) {
    motor_start();
    for (uint8_t n = 0; n < CHANNELS; n++) board->channels[n].number = n;
    switch_all_off(board);
}

void board_receive(Board *board, uint8_t byte) {
    Reader message;
    uint32_t kind, items;
    if (!frame_receive(&board->link, byte, &message) || !read_kind(&message, &kind, &items)) return;
    if (kind == KIND_HELLO || kind == KIND_BYE) switch_all_off(board);
    if (kind == KIND_HELLO) say_hello(board);
    if (kind == KIND_ARM && items >= 5) obey_arm(board, &message);
    if (kind == KIND_DRIVE && items >= 2) obey_drive(board, &message);
}

void board_tick(Board *board) {
    if (board->silent_ms <= board->watchdog_ms) board->silent_ms++;
    for (uint8_t n = 0; n < CHANNELS; n++) {
        if (board->channels[n].status == STATUS_ON && board->silent_ms > board->watchdog_ms) {
            channel_switch_off(&board->channels[n], STATUS_WATCHDOG);
        }
    }
    if (!motor_is_model) tick_channels(board);
}
