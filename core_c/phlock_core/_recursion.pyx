cdef extern from "phlock/recursion.h" nogil:
    void phlock_recur(double *signals, size_t rows, size_t samples, const double *feedback,
                      size_t order, size_t stride)


def recur(double[:, ::1] signals not None, const double[:, ::1] feedback not None):
    cdef size_t rows = signals.shape[0], samples = signals.shape[1], order = feedback.shape[1]
    cdef size_t stride = 0 if feedback.shape[0] == 1 else order
    if feedback.shape[0] != 1 and feedback.shape[0] != signals.shape[1]:
        raise ValueError("feedback must have one row, or one for each sample")
    if rows == 0 or samples == 0 or order == 0:
        return
    cdef double *first = &signals[0, 0]
    cdef const double *coefficients = &feedback[0, 0]
    with nogil:
        phlock_recur(first, rows, samples, coefficients, order, stride)
