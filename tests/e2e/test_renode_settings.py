"""Settings that ncpemu reports. In each case only the last write of several is wrong."""

import pytest

pytestmark = pytest.mark.system
NRF, F4, F7 = "nrf52840", "stm32f407", "stm32f746"
CLOCK, UARTE1, TWIM1, RTC1, NVMC, PPI = (0x40000000 + 0x1000 * id for id in (0, 40, 4, 17, 30, 31))
TIM1, I2C1, USART3, PWR, FLASH = 0x40010000, 0x40005400, 0x40004800, 0x40007000, 0x40023C00
GPIOA, DMA1_STREAM0, SYSCFG, RCC = 0x40020000, 0x40026010, 0x40013800, 0x40023800
PWM0, VTOR, ISER = 0x4001C000, 0xE000ED08, 0xE000E100
# These keep the clocks of the console.
AHB1_ON, APB1_ON = (RCC + 0x30, 1 | 1 << 21), (RCC + 0x40, 1 | 3 << 17 | 1 << 21 | 1 << 28)
APB2_ON = RCC + 0x44, 1 | 1 << 14
# One step of four values, with a value for each channel.
PLAY_4 = [(PWM0 + 0x500, 1), (PWM0 + 0x560, 20), (PWM0 + 0x510, 2), (PWM0 + 0x520, 0x20000000)]
PLAY_4 += [(PWM0 + 0x540, 0x20000000), (PWM0 + 0x524, 4), (PWM0 + 8, 1)]
UNLOCK = (FLASH + 4, 0x45670123), (FLASH + 4, 0xCDEF89AB)

WRONG = [
    (NRF, "UARTE1 was started while it is not enabled", [(UARTE1 + 0x524, 1), (UARTE1 + 8, 1)]),
    (NRF, "EN of keypad, but UARTE1 owns it", [(UARTE1 + 0x50C, 13), (UARTE1 + 0x500, 8)]),
    (NRF, "EN of keypad, but TWIM1 owns it", [(TWIM1 + 0x508, 13), (TWIM1 + 0x500, 6)]),
    (NRF, "PRESCALER of RTC1 was written while it runs", [(RTC1, 1), (RTC1 + 0x508, 31)]),
    (
        NRF,
        "SDA on P0.0, since the 32 kHz crystal has it",
        [
            (CLOCK + 0x518, 1),
            (CLOCK + 8, 1),
            (TWIM1 + 0x50C, 0),
            (TWIM1 + 0x500, 6),
            (TWIM1 + 8, 1),
        ],
    ),
    (F4, "USART3 was given a byte while it is not enabled", [APB1_ON, (USART3 + 4, 65)]),
    (F4, "I2C1 is held in reset", [APB1_ON, (RCC + 0x20, 1 << 21), (I2C1, 1)]),
    (F4, "DMA1 cannot copy", [AHB1_ON, (DMA1_STREAM0 + 4, 1), (DMA1_STREAM0, 2 << 6 | 1)]),
]
NOT_MODELLED = [
    (NRF, "TWIS1", [(TWIM1 + 0x500, 6), (TWIM1 + 0x500, 9)]),
    (NRF, "power-fail comparator", [(CLOCK + 0x510, 8), (CLOCK + 0x510, 9)]),
    (NRF, "fixed channel of the PPI", [(PPI + 0x504, 1 << 19), (PPI + 0x504, 1 << 20)]),
    (NRF, "Erasing all of the flash", [(NVMC + 0x504, 2), (NVMC + 0x50C, 1)]),
    (NRF, "TEMP", [(0x4000C004, 1), (0x4000C000, 1)]),
    (NRF, "CRYPTOCELL", [(0x5002A500, 1)]),
    (NRF, "division by zero", [(0xE000ED14, 0x200), (0xE000ED14, 0x210)]),
    (NRF, "RAM at 0x20000000", [(CLOCK + 0x908, 0x30002), (CLOCK + 0x908, 1)]),
    (NRF, "RAM at 0x20018000", [(CLOCK + 0x980, 2), (CLOCK + 0x980, 1)]),
    (
        NRF,
        "FREQUENCY of 0x00061A80",
        [(TWIM1 + 0x500, 6), (TWIM1 + 0x524, 400_000), (TWIM1 + 8, 1)],
    ),
    (NRF, "CNT of 3 on PWM0, whose decoder takes 4", [*PLAY_4, (PWM0 + 0x524, 3), (PWM0 + 8, 1)]),
    (NRF, "SEQ[1].CNT of 1", [(PWM0 + 0x544, 1), *PLAY_4, (PWM0 + 0x514, 1), (PWM0 + 8, 1)]),
    (F4, "for interrupt 16", [(VTOR, 0x08000080), (ISER, 1 << 15), (ISER, 1 << 16)]),
    (F4, "slave mode or an external clock of TIM1", [APB2_ON, (TIM1 + 8, 0x70), (TIM1 + 8, 4)]),
    (F4, "DMA for TIM1", [APB2_ON, (TIM1 + 0xC, 1), (TIM1 + 0xC, 0x100)]),
    (F4, "Input capture on TIM1", [APB2_ON, (TIM1 + 0x18, 1), (TIM1 + 0x20, 1)]),
    (F4, "dead time of TIM1", [APB2_ON, (TIM1 + 0x44, 9), (TIM1 + 0x20, 1), (TIM1 + 0x20, 5)]),
    (F4, "break input of TIM1", [APB2_ON, (TIM1 + 0x44, 1 << 13), (TIM1 + 0x44, 1 << 12)]),
    (F4, "SMBus on I2C1", [APB1_ON, (I2C1, 1), (I2C1, 3)]),
    (F4, "voltage detector", [APB1_ON, (PWR, 0x4100), (PWR, 0x4110)]),
    (F4, "at address 0", [APB2_ON, (SYSCFG, 0), (SYSCFG, 3)]),
    (F4, "lock of a GPIO port", [(GPIOA + 0x1C, 1 << 16)]),
    (F4, "RCC's interrupt", [(RCC + 0xC, 0), (RCC + 0xC, 1 << 12)]),
    (F4, "mass erase", [*UNLOCK, (FLASH + 0x10, 0x200), (FLASH + 0x10, 4)]),
    (F4, "option bytes", [(FLASH + 8, 0x08192A3B)]),
    (F4, "USB OTG FS", [(0x50000010, 1)]),
    (F4, "RTC", [(0x40002850, 7), (0x40002824, 0xCA)]),
    (F7, "asymmetric mode of TIM1", [APB2_ON, (TIM1 + 0x18, 0x60), (TIM1 + 0x18, 0x10060)]),
    (F7, "SMBus on I2C1", [APB1_ON, (I2C1, 1), (I2C1, 1 | 1 << 20)]),
    (F7, "time-out of USART3", [APB1_ON, (USART3 + 4, 1 << 13), (USART3 + 4, 1 << 23)]),
    (F7, "CRC", [(0x40023010, 0xFFFFFFFF), (0x40023000, 1)]),
]


@pytest.mark.parametrize(
    ("code", "mcu", "cause", "writes"),
    [("wrong-pins", *each) for each in WRONG] + [("not-modelled", *each) for each in NOT_MODELLED],
)
def test_a_setting_is_reported_with_its_cause(renode_bench, code, mcu, cause, writes):
    bench = renode_bench(mcu)
    for address, value in writes:
        assert bench.findings() == []
        bench.run("poke", "-", address, value)
    assert bench.places(code, cause)


def test_stop_mode_is_reported_and_sleep_is_not(renode_bench):
    bench = renode_bench(F4)
    bench.run("systick_sleep")
    assert bench.findings() == []
    bench.run("poke", "-", 0xE000ED10, 4)  # SLEEPDEEP
    bench.run("systick_sleep")
    bench.finding("not-modelled", "Stop or Standby mode")
