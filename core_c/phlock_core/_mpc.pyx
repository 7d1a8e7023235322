# cython: auto_pickle=False
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from phlock_core._kernel cimport Kernel
from phlock_core._qp cimport phlock_qp
from phlock_core._spline cimport Spline, borrow, phlock_spline
from phlock_core._status cimport phlock_status, require

cdef extern from "phlock/mpc.h" nogil:
    enum:
        PHLOCK_ESTIMATOR_MAX_ORDER
        PHLOCK_ESTIMATOR_MAX_DELAY
        PHLOCK_MPC_MAX_MOVES
        PHLOCK_MPC_MAX_HORIZON

    ctypedef struct phlock_dynamics:
        size_t order
        double a[PHLOCK_ESTIMATOR_MAX_ORDER]
        double b[PHLOCK_ESTIMATOR_MAX_ORDER]

    ctypedef struct phlock_estimator_settings:
        phlock_dynamics dynamics
        size_t delay
        double sensor_pole, reaction, noise, resolution, jitter, drift, upset
        double least_gain, most_gain, timing_error
        const phlock_spline *curve

    ctypedef struct phlock_mpc_settings:
        phlock_estimator_settings estimator
        double gain, flow_gain, move_weight, reference_pole, most_backoff
        double low, high, largest_move, floor, ceiling
        size_t flow_delay, horizon, moves, max_iterations
        const phlock_spline *input_curve

    ctypedef struct phlock_estimator:
        double gain

    ctypedef struct phlock_adaptation:
        double backoff
        bint stale

    ctypedef struct phlock_mpc_programme:
        double *hessian
        double *matrix
        double *softness
        double *linear
        double *lower
        double *upper
        double *solution

    ctypedef struct phlock_mpc:
        phlock_estimator estimator
        phlock_adaptation adaptation
        phlock_mpc_programme programme
        phlock_qp qp
        uint64_t failed_solves
        bint curbed

    phlock_status phlock_mpc_init(phlock_mpc *, const phlock_mpc_settings *)
    phlock_status phlock_mpc_reset(phlock_mpc *, double)
    phlock_status phlock_mpc_step(phlock_mpc *, double, double, double, double *)
    phlock_status phlock_mpc_track(phlock_mpc *, double)

cdef str RULE = (
    f"a predictive controller needs stable dynamics of order 1 to {PHLOCK_ESTIMATOR_MAX_ORDER} "
    f"with a gain that is not zero, delays of 1 to {PHLOCK_ESTIMATOR_MAX_DELAY} samples, 1 to "
    f"{PHLOCK_MPC_MAX_MOVES} moves within a horizon of up to {PHLOCK_MPC_MAX_HORIZON}, poles from "
    "0 to below 1, rising ranges, a gain range that holds 1, a positive move weight, noise and "
    "drift, and an upset no smaller than the drift"
)


cdef double split_gain(numerator, denominator, phlock_dynamics *dynamics) except? 0:
    """Returns the steady gain, and fills `dynamics` with what is left without it."""
    cdef list b = [float(term) for term in numerator], a = [float(term) for term in denominator]
    cdef Py_ssize_t i, order = max(len(b), len(a) - 1)
    if order > PHLOCK_ESTIMATOR_MAX_ORDER or not (sum(b) and sum(a) and a[0]):
        raise ValueError(RULE)
    cdef double gain = sum(b) / sum(a)
    if gain * a[0] == 0:
        raise ValueError(RULE)
    dynamics.order = order
    for i in range(order):
        dynamics.b[i] = b[i] / (gain * a[0]) if i < len(b) else 0.0
        dynamics.a[i] = a[i + 1] / a[0] if i + 1 < len(a) else 0.0
    return gain


cdef list listed(const double *values, size_t count):
    return [value for value in values[:count]]


cdef class Mpc(Kernel):
    cdef phlock_mpc mpc
    cdef tuple curves  # keeps alive what the C borrows

    MAX_ORDER = PHLOCK_ESTIMATOR_MAX_ORDER
    MAX_DELAY = PHLOCK_ESTIMATOR_MAX_DELAY
    MAX_MOVES = PHLOCK_MPC_MAX_MOVES
    MAX_HORIZON = PHLOCK_MPC_MAX_HORIZON

    def __cinit__(
        self,
        *,
        double sample_time,
        output_range,
        numerator,
        denominator,
        Py_ssize_t delay,
        double reaction,
        double noise,
        double drift,
        double upset,
        Py_ssize_t horizon,
        Py_ssize_t moves,
        double move_weight,
        double reference_pole=0.0,
        double sensor_pole=0.0,
        double resolution=0.0,
        double jitter=0.0,
        gain_range=(1.0, 1.0),
        double timing_error=0.0,
        double most_backoff=1.0,
        rate_limit=None,
        soft_limits=None,
        double flow_gain=0.0,
        Py_ssize_t flow_delay=1,
        Py_ssize_t max_iterations=200,
        Spline input_curve=None,
        Spline output_curve=None,
    ):
        cdef phlock_mpc_settings s
        self.curves = input_curve, output_curve
        s.gain = split_gain(numerator, denominator, &s.estimator.dynamics)
        s.estimator.delay, s.estimator.sensor_pole = delay, sensor_pole
        s.estimator.reaction, s.estimator.timing_error = reaction, timing_error
        s.estimator.noise, s.estimator.resolution, s.estimator.jitter = noise, resolution, jitter
        s.estimator.drift, s.estimator.upset = drift, upset
        s.estimator.least_gain, s.estimator.most_gain = gain_range
        s.estimator.curve, s.input_curve = borrow(output_curve), borrow(input_curve)
        s.flow_gain, s.flow_delay = flow_gain, flow_delay
        s.horizon, s.moves, s.max_iterations = horizon, moves, max(max_iterations, 0)
        s.move_weight, s.reference_pole, s.most_backoff = move_weight, reference_pole, most_backoff
        s.low, s.high = output_range
        s.largest_move = INFINITY if rate_limit is None else rate_limit * sample_time
        s.floor, s.ceiling = (-INFINITY, INFINITY) if soft_limits is None else soft_limits
        require(phlock_mpc_init(&self.mpc, &s), RULE)

    @property
    def gain(self):
        return self.mpc.estimator.gain

    @property
    def backoff(self):
        return self.mpc.adaptation.backoff

    @property
    def stale(self):
        return self.mpc.adaptation.stale

    @property
    def failed_solves(self):
        return self.mpc.failed_solves

    @property
    def curbed(self):
        return self.mpc.curbed

    def programme(self):
        import numpy as np

        cdef phlock_mpc_programme *p = &self.mpc.programme
        cdef size_t moves = self.mpc.qp.variables, rows = self.mpc.qp.rows
        return {
            "hessian": np.reshape(listed(p.hessian, moves * moves), (moves, moves)),
            "matrix": np.reshape(listed(p.matrix, rows * moves), (rows, moves)),
            "softness": np.array(listed(p.softness, rows)),
            "linear": np.array(listed(p.linear, moves)),
            "lower": np.array(listed(p.lower, rows)),
            "upper": np.array(listed(p.upper, rows)),
            "solution": np.array(listed(p.solution, moves)),
        }

    cdef void restart(self, double measurement, double output) noexcept nogil:
        phlock_mpc_reset(&self.mpc, output)

    cdef double advance(self, double measurement, double setpoint, double flow) noexcept nogil:
        cdef double output
        phlock_mpc_step(&self.mpc, measurement, setpoint, flow, &output)
        return output

    cdef void follow(self, double applied) noexcept nogil:
        phlock_mpc_track(&self.mpc, applied)
