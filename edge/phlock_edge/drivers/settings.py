"""The `[io]` table: which device serves each signal and each pump."""

from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta

from phlock_edge.schema import Interval, NonNegative, Positive, Record

DevicePath = Annotated[str, Meta(pattern=r"\A[^\x00-\x1f]{1,255}\Z")]
Bus = Annotated[int, Meta(ge=0, le=255)]
Address = Annotated[int, Meta(ge=0x08, le=0x77)]
AdcAddress = Annotated[int, Meta(ge=0x48, le=0x4B)]
AdcChannel = Annotated[int, Meta(ge=0, le=3)]
BoardChannel = Annotated[int, Meta(ge=0, le=6)]
Pin = Annotated[int, Meta(ge=0, le=511)]
Seconds = Annotated[float, Meta(ge=0, le=3600)]
Baud = Literal[300, 1200, 2400, 9600, 19200, 38400, 57600, 115200]

GPIO_CHIP = "/dev/gpiochip0"
_EZO_LEAST_RATE, _EZO_TOP_RATE = 0.5, 105.0  # ml/min
_ML_PER_MINUTE = {"ml/s": 60.0, "ml/min": 1.0, "ml/h": 1 / 60, "l/min": 1000.0, "l/h": 1000 / 60}


class Part(Record, frozen=True, kw_only=True, tag_field="driver"):
    """One sub-table. Its `driver` key says which kind."""

    @property
    def driver(self) -> str:
        return str(self.__struct_config__.tag)


class Amplifier(Part, frozen=True, kw_only=True):
    """volts = neutral_volts + gain x electrode volts. The defaults are the SEN0161-V2's."""

    neutral_volts: Annotated[float, Meta(ge=0, le=4)] = 1.5
    gain: Annotated[float, Meta(ge=-100, le=100)] = 3.0

    def __post_init__(self) -> None:
        if abs(self.gain) < 0.1:
            raise ValueError("gain must be at least 0.1 in size; it may be negative")


class BoardSensor(Amplifier, frozen=True, kw_only=True, tag="board"):
    channel: BoardChannel = 0


class AdcSensor(Amplifier, frozen=True, kw_only=True, tag="ads1115"):
    bus: Bus = 1
    address: AdcAddress = 0x48
    channel: AdcChannel = 0


class EzoSensor(Part, frozen=True, kw_only=True, tag="ezo-ph"):
    port: DevicePath | None = None  # UART if given, else I2C
    baud: Baud = 9600
    bus: Bus = 1
    address: Address = 0x63


class Transmitter(Part, frozen=True, kw_only=True):
    """A voltage that is linear in what it measures: `volts` stand for the ends of `range`."""

    volts: Interval
    range: Interval

    def __post_init__(self) -> None:
        if not 0 <= self.volts[0] <= self.volts[1] - 0.01 or self.volts[1] > 4.096:
            raise ValueError("volts must be two rising voltages between 0 and 4.096")
        if self.range[0] == self.range[1]:
            raise ValueError("the two ends of range must differ")


class BoardTransmitter(Transmitter, frozen=True, kw_only=True, tag="board"):
    channel: BoardChannel


class AdcTransmitter(Transmitter, frozen=True, kw_only=True, tag="ads1115"):
    bus: Bus = 1
    address: AdcAddress = 0x48
    channel: AdcChannel


class OneWireThermometer(Part, frozen=True, kw_only=True, tag="ds18b20"):
    path: DevicePath  # /sys/bus/w1/devices/28-.../w1_slave


class Contact(Part, frozen=True, kw_only=True):
    """A contact to ground. Inhibiting when it is open makes a broken wire stop the dosing."""

    when: Literal["open", "closed"] = "open"


class BoardContact(Contact, frozen=True, kw_only=True, tag="board"):
    pass


class GpioContact(Contact, frozen=True, kw_only=True, tag="gpio"):
    chip: DevicePath = GPIO_CHIP
    pin: Pin


class Pump(Part, frozen=True, kw_only=True):
    full_flow: Positive | None = None  # in `unit`; the default just covers the output range
    unit: Literal["ml/s", "ml/min", "ml/h", "l/min", "l/h"] | None = None
    strength: Annotated[float, Meta(ge=1e-6, le=1e6)] = 1.0  # output per unit of flow
    min_speed: Annotated[float, Meta(ge=0, le=1)] = 0.0  # less than this is given in pulses
    min_on: Seconds = 0.5
    min_off: Seconds = 0.5

    @property
    def least_speed(self) -> float:
        return self.min_speed

    @property
    def ml_per_minute(self) -> float:
        """One `unit`."""
        return _ML_PER_MINUTE[self.unit or "ml/min"]


class BoardPump(Pump, frozen=True, kw_only=True, tag="board"):
    channel: Literal[0, 1] = 0
    signal: Literal["pwm", "dac", "switch"] = "pwm"

    @property
    def least_speed(self) -> float:
        return 1.0 if self.signal == "switch" else self.min_speed


class DacPump(Pump, frozen=True, kw_only=True, tag="mcp4725"):
    bus: Bus = 1
    address: Annotated[int, Meta(ge=0x60, le=0x67)] = 0x60
    chip: DevicePath = GPIO_CHIP
    enable_pin: Pin | None = None
    accept_no_cutoff: bool = False

    def __post_init__(self) -> None:
        if self.enable_pin is None and not self.accept_no_cutoff:
            raise ValueError(
                "an MCP4725 keeps the pump running when the Pi dies. Wire a cut-off and name its "
                "enable_pin, or take that risk with accept_no_cutoff = true"
            )


class GpioPump(Pump, frozen=True, kw_only=True, tag="gpio"):
    chip: DevicePath = GPIO_CHIP
    pin: Pin
    active_low: bool = False

    @property
    def least_speed(self) -> float:
        return 1.0


class EzoPump(Pump, frozen=True, kw_only=True, tag="ezo-pmp"):
    port: DevicePath | None = None  # UART if given, else I2C
    baud: Baud = 9600
    bus: Bus = 1
    address: Address = 0x67
    min_on: Seconds = 3.0  # long beside the 0.3 s that a command takes
    min_off: Seconds = 0.0

    def __post_init__(self) -> None:
        if self.unit is None or not _EZO_LEAST_RATE <= self.full_rate <= _EZO_TOP_RATE:
            raise ValueError(
                f"an EZO-PMP needs a full_flow of {_EZO_LEAST_RATE} to {_EZO_TOP_RATE:g} ml/min "
                'and its unit, such as full_flow = 50 and unit = "ml/min"'
            )

    @property
    def full_rate(self) -> float:
        """In ml/min."""
        return (self.full_flow or 0.0) * self.ml_per_minute

    @property
    def least_speed(self) -> float:
        return max(self.min_speed, _EZO_LEAST_RATE / self.full_rate)


AnySensor = BoardSensor | AdcSensor | EzoSensor
AnyTransmitter = BoardTransmitter | AdcTransmitter
AnyPump = BoardPump | DacPump | GpioPump | EzoPump
ON_BOARD = (BoardSensor, BoardTransmitter, BoardContact, BoardPump)


class IoSettings(Record, frozen=True, kw_only=True):
    driver: Literal["board"] | None = None  # serves the sensor and pump that have no sub-table
    port: DevicePath | None = None  # of the I/O board
    temperature: Annotated[float, Meta(ge=0, le=100)] = 25.0  # used without a thermometer
    dead_band: NonNegative | None = None  # acid and base: 1 % of the shorter side of the range
    changeover: Seconds | None = None  # acid and base: five samples
    sensor: AnySensor | None = None
    thermometer: AnyTransmitter | OneWireThermometer | None = None
    flow: AnyTransmitter | None = None
    inhibit: BoardContact | GpioContact | None = None
    pump: AnyPump | None = None
    acid: AnyPump | None = None
    base: AnyPump | None = None

    def __post_init__(self) -> None:
        if (self.acid is None) != (self.base is None) or (self.acid and self.pump):
            raise ValueError("give either [io.pump], or both [io.acid] and [io.base]")
        if self.acid is None and (self.dead_band, self.changeover) != (None, None):
            raise ValueError("dead_band and changeover need [io.acid] and [io.base]")
        if self.driver is None and not (self.sensor and (self.pump or self.acid)):
            raise ValueError('give driver = "board", or both [io.sensor] and [io.pump]')
        users: dict[str, str] = {}
        for name, part in self.parts.items():
            if self.port is None and isinstance(part, ON_BOARD):
                raise ValueError(f"the {name} is on the I/O board, so [io] needs its port")
            for terminal in _terminals(part):
                if users.setdefault(terminal, name) != name:
                    raise ValueError(f"{users[terminal]} and {name} are both on {terminal}")

    @property
    def probe(self) -> AnySensor:
        return self.sensor or BoardSensor()

    @property
    def pumps(self) -> dict[str, AnyPump]:
        if self.acid and self.base:
            return {"acid": self.acid, "base": self.base}
        return {"pump": self.pump or BoardPump()}

    @property
    def parts(self) -> dict[str, Part]:
        """Everything that is wired, by the name of its sub-table."""
        extras = {"thermometer": self.thermometer, "flow": self.flow, "inhibit": self.inhibit}
        return {"sensor": self.probe, **{k: v for k, v in extras.items() if v}, **self.pumps}


def _terminals(part: Part) -> Iterator[str]:
    """The connections that `part` needs for itself."""
    match part:
        case BoardSensor() | BoardTransmitter():
            yield f"board input {part.channel}"
        case BoardPump():
            yield f"board output {part.channel}"
        case AdcSensor() | AdcTransmitter():
            yield f"channel {part.channel} of {i2c_name(part.bus, part.address)}"
        case EzoSensor() | EzoPump():
            yield part.port or i2c_name(part.bus, part.address)
        case GpioContact() | GpioPump():
            yield f"pin {part.pin} of {part.chip}"
        case DacPump():
            yield i2c_name(part.bus, part.address)
            if part.enable_pin is not None:
                yield f"pin {part.enable_pin} of {part.chip}"


def i2c_name(bus: int, address: int) -> str:
    return f"I2C bus {bus} address {address:#04x}"
