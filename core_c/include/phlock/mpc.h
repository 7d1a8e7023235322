/* Adaptive predictive control between the inverses of a tank's curves.
 *
 * Each step updates the estimator (estimator.h), looks past the dead time to the level z0 that no
 * move can change any more, and plans moves m of the resting level to minimise
 *
 *     sum (z[t] - r[t])^2 + move_weight sum m^2 + 100 sum (z[t] beyond the soft limits)^2,
 *     r[t] = goal + reference_pole^t (z0 - goal),   t = 1 .. horizon,
 *
 * within the output's range and rate limit, and makes the first move (Su and Ma, 2012). The goal
 * is the setpoint behind the inverse curve; a back-off (adaptation.h) draws it towards z0. Moves
 * are planned in the level's units, so a change of gain alters only the programme's bounds.
 * While the loop is swinging the soft limits are set aside, as fighting them would feed the swing.
 *
 * The moves, and the points of a horizon above PHLOCK_MPC_MAX_POINTS, lie ever further apart, and
 * are weighted for the time that they stand for. Times are in samples. */
#ifndef PHLOCK_MPC_H
#define PHLOCK_MPC_H

#include <stdint.h>

#include "phlock/adaptation.h"
#include "phlock/estimator.h"
#include "phlock/qp.h"

#define PHLOCK_MPC_MAX_MOVES PHLOCK_QP_MAX_VARIABLES
#define PHLOCK_MPC_MAX_POINTS (PHLOCK_QP_MAX_ROWS - 2 * PHLOCK_MPC_MAX_MOVES)
#define PHLOCK_MPC_MAX_HORIZON 10000

typedef struct {
    phlock_estimator_settings estimator;
    double gain;           /* not 0: steady change of the level for a unit behind the input curve */
    double flow_gain;      /* the same for a unit of flow */
    size_t flow_delay;     /* 1 to PHLOCK_ESTIMATOR_MAX_DELAY */
    size_t horizon;        /* `moves` to PHLOCK_MPC_MAX_HORIZON, counted from the dead time's end */
    size_t moves;          /* 1 to PHLOCK_MPC_MAX_MOVES */
    size_t max_iterations; /* of one solve; >= 1 */
    double move_weight;    /* > 0 */
    double reference_pole; /* 0 to below 1 */
    double most_backoff;   /* >= 1 */
    double low, high;      /* of the output; low < high */
    double largest_move;   /* of the output in a sample, > 0; INFINITY for none */
    double floor, ceiling; /* soft limits of the measurement; floor < ceiling; may be infinite */
    const phlock_spline *input_curve; /* borrowed; NULL for none */
} phlock_mpc_settings;

/* The programme of the last step, as phlock_qp takes it. Its rows are each move, each sum of the
 * moves so far, and the level at each point. */
typedef struct {
    double hessian[PHLOCK_MPC_MAX_MOVES * PHLOCK_MPC_MAX_MOVES];
    double matrix[PHLOCK_QP_MAX_ROWS * PHLOCK_MPC_MAX_MOVES];
    double softness[PHLOCK_QP_MAX_ROWS], lower[PHLOCK_QP_MAX_ROWS], upper[PHLOCK_QP_MAX_ROWS];
    double linear[PHLOCK_MPC_MAX_MOVES], solution[PHLOCK_MPC_MAX_MOVES];
} phlock_mpc_programme;

typedef struct {
    double weight, reference; /* samples that it stands for, and reference_pole^t */
    double from_rest, from_state[PHLOCK_ESTIMATOR_MAX_ORDER]; /* the level with no more moves */
} phlock_mpc_point;

/* About 80 kB. */
typedef struct {
    /* For the caller to read. */
    phlock_estimator estimator;
    phlock_adaptation adaptation;
    phlock_mpc_programme programme;
    phlock_qp qp;
    uint64_t failed_solves;
    bool curbed; /* the setpoint is beyond a soft limit, which is held instead */

    /* Private. */
    phlock_mpc_settings settings;
    size_t point_count;
    phlock_mpc_point points[PHLOCK_MPC_MAX_POINTS];
    double spans[PHLOCK_MPC_MAX_MOVES]; /* samples that each move stands for */
    double least_effect, most_effect, least_level, most_level;
    double output, effect, announced, flow, setpoint, target, easing;
    bool taking_over;
} phlock_mpc;

/* Copies `settings`. Until a reset, the output is the one nearest to zero.
 * PHLOCK_BAD_SETTING or PHLOCK_NOT_RISING on failure. Costs (order + 1) horizon model steps. */
phlock_status phlock_mpc_init(phlock_mpc *mpc, const phlock_mpc_settings *settings);

/* The next step returns `output`, brought within range. Later moves start at a thousandth of the
 * range and are free after some twenty samples. What was learnt of the tank is kept.
 * PHLOCK_BAD_SIGNAL if `output` is not usable. */
phlock_status phlock_mpc_reset(phlock_mpc *mpc, double output);

/* One sample. `*output` is always set, and is within the range and the rate limit. On
 * PHLOCK_BAD_SIGNAL it is the last output, and the estimate has gone on by the model alone.
 * Changes of `flow` are fed forward, unless they ask for over ten output ranges; pass NAN where
 * there is none, and it may come and go without a bump. A solve that fails is counted, and the
 * output then goes towards the one that would hold the setpoint at rest. Costs an update, a
 * forecast and at most `max_iterations` of the solver. */
phlock_status phlock_mpc_step(phlock_mpc *mpc, double measurement, double setpoint, double flow,
                              double *output);

/* Says that `applied` went to the pump in place of the last output. */
phlock_status phlock_mpc_track(phlock_mpc *mpc, double applied);

#endif
