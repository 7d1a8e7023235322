# cython: auto_pickle=False
from collections import namedtuple

from libc.stdint cimport uint32_t

from phlock_core._status cimport phlock_status, require

cdef extern from "phlock/relay.h" nogil:
    ctypedef struct phlock_relay_settings:
        double sample_time, high, low, hysteresis
        bint integrate

    ctypedef struct phlock_cycle:
        double high_time, low_time, peak, trough

    ctypedef struct phlock_relay:
        bint is_high
        uint32_t cycles
        phlock_cycle last_cycle

    phlock_status phlock_relay_init(phlock_relay *, const phlock_relay_settings *)
    phlock_status phlock_relay_set_levels(phlock_relay *, double, double)
    phlock_status phlock_relay_step(phlock_relay *, double, double, double *)

Cycle = namedtuple("Cycle", "high_time low_time peak trough", module=__name__)

cdef str RULE = "a relay needs finite levels, a positive sample time, and no negative hysteresis"


cdef class Relay:
    cdef phlock_relay relay

    def __cinit__(
        self,
        double sample_time,
        double high,
        double low,
        double hysteresis=0.0,
        bint integrate=False,
    ):
        cdef phlock_relay_settings settings = phlock_relay_settings(
            sample_time, high, low, hysteresis, integrate
        )
        require(phlock_relay_init(&self.relay, &settings), RULE)

    def set_levels(self, double high, double low):
        require(phlock_relay_set_levels(&self.relay, high, low), RULE)

    def step(self, double measurement, double setpoint):
        cdef double output
        phlock_relay_step(&self.relay, measurement, setpoint, &output)
        return output

    @property
    def is_high(self):
        return self.relay.is_high

    @property
    def cycles(self):
        return self.relay.cycles

    @property
    def last_cycle(self):
        cdef dict fields = self.relay.last_cycle
        return Cycle(**fields)
