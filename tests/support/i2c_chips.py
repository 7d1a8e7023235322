"""I2C converters, emulated register by register from their data sheets.

MicroPython runs this file too, so it imports nothing; `clock` gives seconds.
"""


class Ads1115:
    RATES = (8, 16, 32, 64, 128, 250, 475, 860)
    FULL_SCALES = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)

    def __init__(self, clock):
        self.clock = clock
        self.volts = [0.0] * 4
        self.slowness = 1.1  # its oscillator may be 10 % slow
        self.brown_out = False  # it resets in the course of each conversion
        self.reset()

    def reset(self):
        self.registers = [0, 0x0583, 0x8000, 0x7FFF]
        self.pointer = 0
        self.pending = None  # when the conversion ends, and its code

    def write(self, data):
        self._advance()
        self.pointer = data[0] & 3
        if len(data) == 3 and self.pointer:
            value = data[1] << 8 | data[2]
            self.registers[self.pointer] = value & 0x7FFF if self.pointer == 1 else value
            if self.pointer == 1 and value & 0x8000 and not self.pending:
                self._start(value)

    def read(self, count):
        self._advance()
        value = self.registers[self.pointer]
        if self.pointer == 1 and not self.pending:
            value |= 0x8000
        return bytes((value >> 8, value & 0xFF))[:count]

    def _start(self, config):
        mux = config >> 12 & 7
        plus, minus = ((0, 1), (0, 3), (1, 3), (2, 3))[mux] if mux < 4 else (mux - 4, None)
        volts = self.volts[plus] - (0.0 if minus is None else self.volts[minus])
        code = round(volts * 32768 / self.FULL_SCALES[config >> 9 & 7])
        end = self.clock() + self.slowness / self.RATES[config >> 5 & 7]
        self.pending = (end, max(-32768, min(32767, code)) & 0xFFFF)

    def _advance(self):
        if self.pending and self.clock() >= self.pending[0]:
            self.registers[0], self.pending = self.pending[1], None
            if self.brown_out:
                self.reset()


class Mcp4725:
    def __init__(self, clock):
        self.clock = clock
        self.stored = 0x800  # as it leaves the factory
        self.eeprom_writes = 0
        self.deaf = False  # it acknowledges writes, and ignores them
        self.power_on()

    def power_on(self):
        self.code, self.power_down, self.busy_until = self.stored, 0, 0.0

    def write(self, data):
        if self.deaf or self.clock() < self.busy_until or data[0] & 0x80:
            return
        if not data[0] & 0x40:
            self.power_down, self.code = data[0] >> 4 & 3, (data[0] & 0x0F) << 8 | data[1]
            return
        self.power_down, self.code = data[0] >> 1 & 3, data[1] << 4 | data[2] >> 4
        if data[0] & 0x20:
            self.stored, self.busy_until = self.code, self.clock() + 0.05
            self.eeprom_writes += 1

    def read(self, count):
        status = (0x40 if self.clock() < self.busy_until else 0xC0) | self.power_down << 1
        code, stored = self.code, self.stored
        return bytes((status, code >> 4, (code & 0x0F) << 4, stored >> 8, stored & 0xFF))[:count]
