# cython: boundscheck=False, wraparound=False, auto_pickle=False, binding=False
from cpython.float cimport PyFloat_AS_DOUBLE
from libc.math cimport NAN

from phlock_core._arx cimport Arx, phlock_arx_output, phlock_arx_step
from phlock_core._spline cimport Spline, borrow, phlock_spline, phlock_through


cdef inline double number(value) noexcept:
    """Whatever is not a number, such as the None of a failed read, counts as NaN."""
    if type(value) is float:  # the usual case, spared the cost of entering `try`
        return PyFloat_AS_DOUBLE(value)
    try:
        return value
    except (TypeError, ValueError, OverflowError):
        return NAN


cdef class Kernel:
    """A controller subclasses this, and overrides the three C methods."""

    def __cinit__(self, *args, **settings):
        if type(self) is Kernel:
            raise TypeError("Kernel is abstract")

    cdef void restart(self, double measurement, double output) noexcept nogil:
        pass

    cdef double advance(self, double measurement, double setpoint, double flow) noexcept nogil:
        return NAN

    cdef void follow(self, double applied) noexcept nogil:
        pass

    def reset(self, measurement, output):
        self.restart(number(measurement), number(output))

    def step(self, measurement, setpoint, flow=None):
        return self.advance(
            number(measurement), number(setpoint), NAN if flow is None else number(flow)
        )

    def track(self, applied):
        self.follow(number(applied))

    def close_loop(
        self,
        Arx dynamics not None,
        const double[:] setpoint not None,
        const double[:] disturbance not None,
        const double[:] noise not None,
        Spline input_curve=None,
        Spline output_curve=None,
        double sensor_pole=0.0,
        const double[:] flow=None,
    ):
        import numpy as np

        cdef Py_ssize_t i, count = len(setpoint)
        cdef bint metered = flow is not None
        if len(disturbance) != count or len(noise) != count or (metered and len(flow) != count):
            raise ValueError("the signals must be of one length")
        result = np.empty(count), np.empty(count)
        cdef double[::1] actual = result[0], output = result[1]
        cdef const phlock_spline *before = borrow(input_curve)
        cdef const phlock_spline *after = borrow(output_curve)
        cdef double sensor = 0.0, level = phlock_arx_output(&dynamics.arx)
        with nogil:
            for i in range(count):
                actual[i] = phlock_through(after, level + disturbance[i])
                sensor = actual[i] + (sensor_pole * (sensor - actual[i]) if i else 0.0)
                output[i] = self.advance(sensor + noise[i], setpoint[i], flow[i] if metered else NAN)
                level = phlock_arx_step(&dynamics.arx, phlock_through(before, output[i]))
        return result
