from phlock_core._status cimport phlock_status

cdef extern from "phlock/arx.h" nogil:
    enum:
        PHLOCK_ARX_MAX_TERMS
        PHLOCK_ARX_MAX_DELAY

    ctypedef struct phlock_arx_model:
        const double *b
        const double *a
        size_t b_count, a_count, delay

    ctypedef struct phlock_arx:
        pass

    size_t PHLOCK_ARX_MEMORY(size_t, size_t, size_t)
    phlock_status phlock_arx_init(phlock_arx *, const phlock_arx_model *, double *, size_t)
    phlock_status phlock_arx_reset(phlock_arx *, double, double)
    double phlock_arx_output(const phlock_arx *)
    double phlock_arx_step(phlock_arx *, double)
    phlock_status phlock_arx_observe(phlock_arx *, double)
    phlock_status phlock_arx_forecast(const phlock_arx *, const double *, double *, size_t)


cdef class Arx:
    cdef phlock_arx arx
    cdef double[::1] b, a, memory
