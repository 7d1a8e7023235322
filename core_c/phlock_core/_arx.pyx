# cython: boundscheck=False, wraparound=False, auto_pickle=False
from array import array

from phlock_core._status cimport require

cdef str RULE = (
    f"an ARX model needs 1 to {PHLOCK_ARX_MAX_TERMS} finite coefficients on each side, a leading "
    f"denominator term that is not zero, and a delay of 1 to {PHLOCK_ARX_MAX_DELAY} samples"
)


cdef class Arx:
    def __cinit__(self, numerator, denominator, delay):
        if not 1 <= delay <= PHLOCK_ARX_MAX_DELAY:
            raise ValueError(RULE)
        self.b, self.a = array("d", numerator), array("d", denominator)
        cdef phlock_arx_model model = phlock_arx_model(
            &self.b[0], &self.a[0], len(self.b), len(self.a), delay
        )
        size = PHLOCK_ARX_MEMORY(model.b_count, model.a_count, model.delay)
        self.memory = array("d", [0.0]) * size
        require(phlock_arx_init(&self.arx, &model, &self.memory[0], size), RULE)

    @property
    def output(self):
        return phlock_arx_output(&self.arx)

    def reset(self, double input, double output):
        require(phlock_arx_reset(&self.arx, input, output), "the past must be finite")

    def observe(self, double output):
        phlock_arx_observe(&self.arx, output)

    def step(self, double input):
        return phlock_arx_step(&self.arx, input)

    def forecast(self, inputs):
        import numpy as np

        cdef const double[::1] u = np.ascontiguousarray(inputs, dtype=np.float64)
        result = np.empty(len(u))
        cdef double[::1] y = result
        with nogil:
            status = phlock_arx_forecast(&self.arx, &u[0], &y[0], u.shape[0])
        require(status, "the inputs of a forecast must be finite")
        return result

    def run(self, inputs, measured=None):
        import numpy as np

        cdef const double[:] u = np.asarray(inputs, dtype=np.float64)
        cdef bint observed = measured is not None
        cdef const double[:] seen = np.asarray(measured, dtype=np.float64) if observed else u
        if len(seen) != len(u):
            raise ValueError("give one measured output for each input")
        result = np.empty(len(u))
        cdef double[::1] y = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(u.shape[0]):
                if observed:
                    phlock_arx_observe(&self.arx, seen[i])
                y[i] = phlock_arx_step(&self.arx, u[i])
        return result
