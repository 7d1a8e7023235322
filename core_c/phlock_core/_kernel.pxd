cdef class Kernel:
    cdef void restart(self, double measurement, double output) noexcept nogil
    cdef double advance(self, double measurement, double setpoint, double flow) noexcept nogil
    cdef void follow(self, double applied) noexcept nogil
