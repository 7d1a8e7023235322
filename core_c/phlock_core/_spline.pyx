# cython: boundscheck=False, wraparound=False, auto_pickle=False
from cpython.mem cimport PyMem_Free, PyMem_Malloc

from phlock_core._status cimport PHLOCK_NOT_RISING, require

ctypedef double (*Function)(const phlock_spline *, double) noexcept nogil

cdef str RULE = (
    f"a curve needs 2 to {PHLOCK_SPLINE_MAX_KNOTS} knots, each with a finite x, y and slope, "
    "and x must rise"
)


cdef object evaluate(const phlock_spline *spline, Function function, points):
    if isinstance(points, (float, int)):
        return function(spline, points)
    import numpy as np

    given = np.asarray(points, dtype=np.float64, order="C")
    result = np.empty(given.shape)
    cdef const double[::1] x = given.reshape(-1)
    cdef double[::1] y = result.reshape(-1)
    cdef Py_ssize_t i
    with nogil:
        if function == phlock_spline_value:
            phlock_spline_values(spline, &x[0], &y[0], x.shape[0])
        else:
            for i in range(x.shape[0]):
                y[i] = function(spline, x[i])
    return result


cdef class Spline:
    MAX_KNOTS = PHLOCK_SPLINE_MAX_KNOTS

    def __cinit__(self, x, y, slope):
        columns = tuple(x), tuple(y), tuple(slope)
        cdef size_t i, count = len(columns[0])
        if not count == len(columns[1]) == len(columns[2]):
            raise ValueError(RULE)
        self.knots = <phlock_knot *>PyMem_Malloc(count * sizeof(phlock_knot))
        if self.knots == NULL:
            raise MemoryError
        for i, knot in enumerate(zip(*columns)):
            self.knots[i].x, self.knots[i].y, self.knots[i].slope = knot
        require(phlock_spline_init(&self.spline, self.knots, count), RULE)

    def __dealloc__(self):
        PyMem_Free(self.knots)

    @property
    def slope_range(self):
        return self.spline.least_slope, self.spline.greatest_slope

    def value(self, x):
        return evaluate(&self.spline, phlock_spline_value, x)

    def slope(self, x):
        return evaluate(&self.spline, phlock_spline_slope, x)

    def inverse(self, y):
        if not self.spline.least_slope > 0:
            require(PHLOCK_NOT_RISING, RULE)
        return evaluate(&self.spline, phlock_spline_inverse, y)
