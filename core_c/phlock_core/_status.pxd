cdef extern from "phlock/status.h" nogil:
    ctypedef enum phlock_status:
        PHLOCK_OK
        PHLOCK_BAD_SETTING
        PHLOCK_BAD_SIGNAL
        PHLOCK_NOT_RISING


cdef inline int require(phlock_status status, str rule) except -1:
    """Raise ValueError for a failed call, saying which `rule` the caller has to keep."""
    if status == PHLOCK_NOT_RISING:
        raise ValueError("a curve must rise strictly, or it cannot be inverted")
    if status != PHLOCK_OK:
        raise ValueError(rule)
    return 0
