# cython: auto_pickle=False
from phlock_core._kernel cimport Kernel
from phlock_core._spline cimport Spline, borrow, phlock_spline
from phlock_core._status cimport phlock_status, require

cdef extern from "phlock/batch.h" nogil:
    ctypedef struct phlock_batch_settings:
        double sample_time, gain, delay, lag, filter_time, dosing_time, caution
        double learning_time, learning_step, dead_band, least_output, low, high
        const phlock_spline *input_curve
        const phlock_spline *output_curve

    ctypedef struct phlock_batch:
        pass

    phlock_status phlock_batch_init(phlock_batch *, const phlock_batch_settings *)
    void phlock_batch_reset(phlock_batch *)
    phlock_status phlock_batch_step(phlock_batch *, double, double, double *)
    phlock_status phlock_batch_track(phlock_batch *, double)

cdef str RULE = (
    "a batch controller needs an output range that includes zero, and finite settings: a gain "
    "that is not zero, a caution of 1 or more, dosing and learning times of a sample or more, a "
    "delay of at most a million samples, and nothing else negative"
)


cdef class Batch(Kernel):
    cdef phlock_batch batch
    cdef tuple curves  # keeps alive what the C borrows

    def __cinit__(
        self,
        *,
        double sample_time,
        output_range,
        double gain,
        double delay,
        double lag,
        double filter_time,
        double dosing_time,
        double caution,
        double learning_time,
        double learning_step,
        double dead_band,
        double least_output=0.0,
        Spline input_curve=None,
        Spline output_curve=None,
    ):
        low, high = output_range
        self.curves = input_curve, output_curve
        cdef phlock_batch_settings settings = phlock_batch_settings(
            sample_time=sample_time,
            gain=gain,
            delay=delay,
            lag=lag,
            filter_time=filter_time,
            dosing_time=dosing_time,
            caution=caution,
            learning_time=learning_time,
            learning_step=learning_step,
            dead_band=dead_band,
            least_output=least_output,
            low=low,
            high=high,
            input_curve=borrow(input_curve),
            output_curve=borrow(output_curve),
        )
        require(phlock_batch_init(&self.batch, &settings), RULE)

    cdef void restart(self, double measurement, double output) noexcept nogil:
        phlock_batch_reset(&self.batch)

    cdef double advance(self, double measurement, double setpoint, double flow) noexcept nogil:
        cdef double output
        phlock_batch_step(&self.batch, measurement, setpoint, &output)
        return output

    cdef void follow(self, double applied) noexcept nogil:
        phlock_batch_track(&self.batch, applied)
