/* Uses every function of the C client. */
#include <assert.h>
#include <ncpemu.h>

int main(void) {
    static const uint8_t red[] = {0x3F, 0x70, 0x5F};
    static uint8_t many[8192];
    ncpemu board;
    const char *reply;
    double amperes;
    if (ncpemu_connect(&board, NULL)) return puts(board.error), 1;
    assert(ncpemu_create(&board, "no\"\npe") == NCPEMU_ERROR && strstr(board.error, "no template"));
    assert(ncpemu_create(&board, "demo") == NCPEMU_OK);

    assert(ncpemu_i2c_write(&board, "i2c0", 0x38, red, 3) == NCPEMU_OK && board.time_ns == 95000);
    assert(ncpemu_delay_ms(&board, 600000) == NCPEMU_OK && board.time_ns == 600000095000u);
    assert(ncpemu_led_current(&board, "status", "led1", &amperes) == NCPEMU_OK);
    printf("%.5f", amperes);
    assert(ncpemu_led_current(&board, "status", "led2", &amperes) == NCPEMU_OK && amperes == 0);
    assert(ncpemu_led_current(&board, "status", "led9", &amperes) == NCPEMU_ERROR);

    assert(ncpemu_gpio_pwm(&board, 9, 10.5, 0.002) == NCPEMU_OK && !ncpemu_delay_us(&board, 200));
    assert(ncpemu_led_current(&board, "keypad", NULL, &amperes) == NCPEMU_OK);
    printf(" %.3g\n", amperes);
    assert(!ncpemu_gpio_set(&board, 4, 0) && ncpemu_gpio_get(&board, 4) == 0);
    assert(!ncpemu_gpio_set(&board, 4, NCPEMU_RELEASE) && ncpemu_gpio_get(&board, 4) == 1);
    assert(ncpemu_gpio_get(&board, 64) == NCPEMU_ERROR);

    ncpemu_message both[] = {{0x38, many, sizeof many, 0, 0}, {0x38, NULL, 1, 1, 0}};
    assert(ncpemu_i2c_transfer(&board, NULL, both, 2) == NCPEMU_NACK_ADDRESS);
    assert(!ncpemu_call(&board, "fault.set", "\"kind\": \"nack\",\n\"byte\": 2", NULL));
    board.i2c_hz = 1000000;
    assert(ncpemu_i2c_write(&board, NULL, 0x38, red, 3) == NCPEMU_NACK_DATA);
    assert(!ncpemu_call(&board, "fault.set", "\"kind\": \"sda_stuck_low\"", NULL));
    assert(ncpemu_i2c_write(&board, NULL, 0x38, red, 3) == NCPEMU_BUS_STUCK);
    assert(ncpemu_count_findings(&board, "error") == 1 && ncpemu_count_findings(&board, "i2c-read") == 1);
    assert(!ncpemu_call(&board, "trace.vcd", NULL, &reply) && strlen(reply) > 100000);
    assert(!ncpemu_reset(&board) && board.time_ns == 0 && ncpemu_count_findings(&board, "error") == 0);

    ncpemu_close(&board);
    assert(ncpemu_gpio_set(&board, 9, 1) == NCPEMU_ERROR);
    ncpemu_close(&board);
    return 0;
}
