"""The Pico's pins, and the converters on its I2C bus. Each bus failure is an `OSError`."""

import time

from machine import ADC, I2C, PWM, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035 (MicroPython has no collections.abc)

SDA_PIN, SCL_PIN = 4, 5
ENABLE_PINS = (10, 11)  # high while a pump runs: its relay, or the cut-off of its speed signal
PWM_PINS = (14, 15)
CONTACT_PIN = 16
ANALOG_PINS = (26, 27, 28)  # inputs 4 to 6
PWM_FREQUENCY = 1000

ADC_ADDRESS = 0x48
DAC_ADDRESSES = ((0x60, 0x62), (0x61, 0x63))  # breakouts come with either pair
# Start, against ground, +/-4.096 V, single shot, 16 a second, comparator off.
ADC_CONFIG = 0xC323
ADC_POLLS = 100  # of at least 1 ms; a conversion takes 63
OVERSAMPLING = 64


class Hardware:
    def __init__(self) -> None:
        self._enables = [Pin(pin, Pin.OUT, value=0) for pin in ENABLE_PINS]
        self._pwms = [PWM(Pin(pin), freq=PWM_FREQUENCY, duty_u16=0) for pin in PWM_PINS]
        self._contact = Pin(CONTACT_PIN, Pin.IN, Pin.PULL_UP)
        self._analog = [ADC(Pin(pin)) for pin in ANALOG_PINS]
        self._i2c = I2C(0, sda=Pin(SDA_PIN), scl=Pin(SCL_PIN), freq=100_000)
        self._dacs = [0] * len(ENABLE_PINS)  # each one's address, once found
        self._ticks = time.ticks_ms()

    def elapsed(self) -> int:
        """Milliseconds since the last call."""
        before, self._ticks = self._ticks, time.ticks_ms()
        return time.ticks_diff(self._ticks, before)

    def contact_is_open(self) -> bool:
        return bool(self._contact.value())

    def microvolts(self, channel: int, meanwhile: "Callable[[], None]") -> "int | None":
        """None if the input is clipped. `meanwhile` is called while the converter works."""
        if channel >= 4:
            adc = self._analog[channel - 4]
            mean = sum(adc.read_u16() for _ in range(OVERSAMPLING)) // OVERSAMPLING
            return None if mean >= 0xFFF0 else mean * 3_300_000 // 0xFFFF
        config = ADC_CONFIG | channel << 12
        self._wait_for_adc(meanwhile)  # a start is ignored during a conversion left running
        self._i2c.writeto(ADC_ADDRESS, bytes((1, config >> 8, config & 0xFF)))
        self._wait_for_adc(meanwhile)
        code = self._adc_register(0)
        if self._adc_register(1) != config:  # it was reset, and its result is void
            raise OSError("adc")
        if code in (0x7FFF, 0x8000):
            return None
        return (code - 0x10000 if code & 0x8000 else code) * 125

    def drive(self, pump: int, signal: str, speed: int) -> None:
        """The enable line falls first and rises last."""
        if not speed:
            self._enables[pump].value(0)
        self._pwms[pump].duty_u16(speed if signal == "pwm" else 0)
        if signal == "dac":
            self._set_dac(pump, speed >> 4)
        if speed:
            self._enables[pump].value(1)

    def stop(self, pump: int) -> None:
        self._enables[pump].value(0)
        self._pwms[pump].duty_u16(0)
        try:
            self._set_dac(pump, 0)
        except OSError:  # there is none, or it is out of reach and the enable line has to do
            self._dacs[pump] = 0

    def stop_all(self) -> None:
        for pump in range(len(ENABLE_PINS)):
            self.stop(pump)

    def _wait_for_adc(self, meanwhile: "Callable[[], None]") -> None:
        for _ in range(ADC_POLLS):
            if self._adc_register(1) & 0x8000:
                return
            meanwhile()
            time.sleep_ms(1)
        raise OSError("adc")

    def _adc_register(self, pointer: int) -> int:
        self._i2c.writeto(ADC_ADDRESS, bytes((pointer,)))
        return int.from_bytes(self._i2c.readfrom(ADC_ADDRESS, 2), "big")

    def _set_dac(self, pump: int, code: int) -> None:
        address = self._dacs[pump] = self._dacs[pump] or self._find_dac(pump)
        self._i2c.writeto(address, bytes((code >> 8, code & 0xFF)))
        state = self._i2c.readfrom(address, 3)
        if state[0] & 0x06 or state[1] << 4 | state[2] >> 4 != code:
            raise OSError("dac")

    def _find_dac(self, pump: int) -> int:
        for address in DAC_ADDRESSES[pump]:
            try:
                state = self._i2c.readfrom(address, 5)
            except OSError:
                continue
            if state[3] & 0x0F or state[4]:  # a new one powers up at half scale: store zero
                self._i2c.writeto(address, b"\x60\x00\x00")
                time.sleep_ms(60)
            return address
        raise OSError("dac")
