from phlock_core._status cimport phlock_status

cdef extern from "phlock/spline.h" nogil:
    enum: PHLOCK_SPLINE_MAX_KNOTS

    ctypedef struct phlock_knot:
        double x, y, slope

    ctypedef struct phlock_spline:
        double least_slope, greatest_slope

    phlock_status phlock_spline_init(phlock_spline *, phlock_knot *, size_t)
    double phlock_spline_value(const phlock_spline *, double)
    double phlock_spline_slope(const phlock_spline *, double)
    double phlock_spline_inverse(const phlock_spline *, double)
    void phlock_spline_values(const phlock_spline *, const double *, double *, size_t)
    double phlock_through(const phlock_spline *, double)


cdef class Spline:
    cdef phlock_spline spline
    cdef phlock_knot *knots


cdef inline const phlock_spline *borrow(Spline curve) noexcept:
    """The C curve, or NULL for None. The caller keeps a reference to `curve`."""
    return NULL if curve is None else &curve.spline
