# cython: auto_pickle=False
from libc.math cimport INFINITY

from phlock_core._kernel cimport Kernel
from phlock_core._spline cimport Spline, borrow, phlock_spline
from phlock_core._status cimport phlock_status, require

cdef extern from "phlock/pid.h" nogil:
    ctypedef enum phlock_pid_form:
        PHLOCK_PID_PARALLEL
        PHLOCK_PID_SERIES

    ctypedef struct phlock_pid_settings:
        phlock_pid_form form
        double sample_time, gain, integral_time, derivative_time, filter_time, setpoint_weight
        double feedforward_gain, low, high, rate_limit
        const phlock_spline *input_curve
        const phlock_spline *output_curve

    ctypedef struct phlock_pid:
        pass

    phlock_status phlock_pid_init(phlock_pid *, const phlock_pid_settings *)
    phlock_status phlock_pid_reset(phlock_pid *, double)
    phlock_status phlock_pid_step(phlock_pid *, double, double, double, double *)
    phlock_status phlock_pid_track(phlock_pid *, double)

cdef str RULE = (
    "a PID needs the form 'series' or 'parallel', a rising output range, and finite settings: "
    "a gain that is not zero; a positive sample time, integral time and rate limit; and no "
    "negative derivative time, filter time or setpoint weight"
)


cdef class Pid(Kernel):
    cdef phlock_pid pid
    cdef tuple curves  # keeps alive what the C borrows

    def __cinit__(
        self,
        *,
        double sample_time,
        output_range,
        double gain,
        double integral_time,
        double derivative_time=0.0,
        double filter_time=0.0,
        double setpoint_weight=1.0,
        form="parallel",
        rate_limit=None,
        double feedforward_gain=0.0,
        Spline input_curve=None,
        Spline output_curve=None,
    ):
        if form not in ("series", "parallel"):
            raise ValueError(RULE)
        low, high = output_range
        self.curves = input_curve, output_curve
        cdef phlock_pid_settings settings = phlock_pid_settings(
            form=PHLOCK_PID_SERIES if form == "series" else PHLOCK_PID_PARALLEL,
            sample_time=sample_time,
            gain=gain,
            integral_time=integral_time,
            derivative_time=derivative_time,
            filter_time=filter_time,
            setpoint_weight=setpoint_weight,
            feedforward_gain=feedforward_gain,
            low=low,
            high=high,
            rate_limit=INFINITY if rate_limit is None else rate_limit,
            input_curve=borrow(input_curve),
            output_curve=borrow(output_curve),
        )
        require(phlock_pid_init(&self.pid, &settings), RULE)

    cdef void restart(self, double measurement, double output) noexcept nogil:
        phlock_pid_reset(&self.pid, output)

    cdef double advance(self, double measurement, double setpoint, double flow) noexcept nogil:
        cdef double output
        phlock_pid_step(&self.pid, measurement, setpoint, flow, &output)
        return output

    cdef void follow(self, double applied) noexcept nogil:
        phlock_pid_track(&self.pid, applied)
