#include "phlock/mpc.h"

#define MAX_ORDER PHLOCK_ESTIMATOR_MAX_ORDER
#define MAX_MOVES PHLOCK_MPC_MAX_MOVES
#define MAX_POINTS PHLOCK_MPC_MAX_POINTS

#define LIMIT_WEIGHT 100.0
#define FIRST_MOVE 1e-3   /* of the range, after taking over */
#define EASING 1.4        /* the factor by which that limit grows in a sample */
#define WILDEST_LOAD 10.0 /* output ranges; a change of flow that asks for more is the meter's */

static bool valid(const phlock_mpc_settings *s)
{
    const double least = 1.0 / PHLOCK_SIGNAL_LIMIT;
    return phlock_within(fabs(s->gain), least) && phlock_usable(s->flow_gain) &&
           s->flow_delay >= 1 && s->flow_delay <= PHLOCK_ESTIMATOR_MAX_DELAY && s->moves >= 1 &&
           s->moves <= MAX_MOVES && s->horizon >= s->moves &&
           s->horizon <= PHLOCK_MPC_MAX_HORIZON && s->max_iterations >= 1 &&
           phlock_within(s->move_weight, least) && s->reference_pole >= 0.0 &&
           s->reference_pole < 1.0 && phlock_usable(s->low) && phlock_usable(s->high) &&
           s->low < s->high && s->largest_move > 0.0 && s->floor < s->ceiling;
}

static size_t point_time(const phlock_mpc *mpc, size_t point)
{
    const size_t last = mpc->point_count - 1, spare = mpc->settings.horizon - mpc->point_count;
    return point + 1 + (spare ? spare * point * point / (last * last) : 0);
}

/* The moves fill the first half of the horizon, or as much more as they need. */
static size_t move_time(const phlock_mpc_settings *s, size_t move)
{
    const size_t spare = s->horizon / 2 > s->moves ? s->horizon / 2 - s->moves : 0;
    return move + spare * move * move * move / (s->moves * s->moves * s->moves);
}

/* The level at each point, from `state`, when the resting level steps to `rest` at `onset`. */
static void respond(const phlock_mpc *mpc, double *state, double rest, size_t onset, double *levels)
{
    size_t time = 0;
    for (size_t i = 0; i < mpc->point_count; i++) {
        for (const size_t end = point_time(mpc, i); time < end; time++) {
            phlock_dynamics_step(&mpc->settings.estimator.dynamics, state, time < onset ? 0 : rest);
        }
        levels[i] = state[0];
    }
}

static void lay_out_points(phlock_mpc *mpc)
{
    const phlock_mpc_settings *s = &mpc->settings;
    double levels[MAX_POINTS], at_zero[MAX_ORDER] = {0}, reference = 1.0;
    size_t time = 0;
    mpc->point_count = s->horizon < MAX_POINTS ? s->horizon : MAX_POINTS;
    respond(mpc, at_zero, 1.0, 0, levels);
    for (size_t i = 0; i < mpc->point_count; i++) {
        const size_t end = point_time(mpc, i);
        mpc->points[i].weight = (double)(end - time);
        for (; time < end; time++) {
            reference *= s->reference_pole;
        }
        mpc->points[i].reference = reference;
        mpc->points[i].from_rest = levels[i];
    }
    for (size_t n = 0; n < s->estimator.dynamics.order; n++) {
        double state[MAX_ORDER] = {0};
        state[n] = 1.0;
        respond(mpc, state, 0.0, 0, levels);
        for (size_t i = 0; i < mpc->point_count; i++) {
            mpc->points[i].from_state[n] = levels[i];
        }
    }
}

static phlock_status set_up_programme(phlock_mpc *mpc)
{
    const phlock_mpc_settings *s = &mpc->settings;
    const size_t moves = s->moves;
    phlock_mpc_programme *p = &mpc->programme;
    double *effects = p->matrix + 2 * moves * moves;
    *p = (phlock_mpc_programme){.hessian = {0}};
    for (size_t j = 0; j < moves; j++) {
        double levels[MAX_POINTS], at_zero[MAX_ORDER] = {0};
        respond(mpc, at_zero, 1.0, move_time(s, j), levels);
        for (size_t i = 0; i < mpc->point_count; i++) {
            effects[i * moves + j] = levels[i];
        }
        p->matrix[j * moves + j] = 1.0;
        for (size_t later = j; later < moves; later++) {
            p->matrix[(moves + later) * moves + j] = 1.0;
        }
        mpc->spans[j] = (double)(move_time(s, j + 1) - move_time(s, j));
        p->hessian[j * moves + j] = s->move_weight / mpc->spans[j];
    }
    for (size_t i = 0; i < mpc->point_count; i++) {
        const double *effect = effects + i * moves, weight = mpc->points[i].weight;
        p->softness[2 * moves + i] = 1.0 / (LIMIT_WEIGHT * weight);
        for (size_t j = 0; j < moves * moves; j++) {
            p->hessian[j] += weight * (effect[j / moves] * effect[j % moves]);
        }
    }
    const size_t rows = 2 * moves + mpc->point_count;
    return phlock_qp_init(&mpc->qp, moves, rows, p->hessian, p->matrix, p->softness);
}

static double level_of(const phlock_mpc *mpc, double measurement)
{
    const phlock_spline *curve = mpc->settings.estimator.curve;
    return isinf(measurement) ? measurement : phlock_back_through(curve, measurement);
}

static void hold(phlock_mpc *mpc, double output)
{
    mpc->output = phlock_clamp(output, mpc->settings.low, mpc->settings.high);
    mpc->effect = phlock_through(mpc->settings.input_curve, mpc->output);
}

phlock_status phlock_mpc_init(phlock_mpc *mpc, const phlock_mpc_settings *s)
{
    if (!valid(s) ||
        phlock_adaptation_init(&mpc->adaptation, s->estimator.reaction, s->most_backoff)) {
        return PHLOCK_BAD_SETTING;
    }
    if (!phlock_invertible(s->input_curve)) {
        return PHLOCK_NOT_RISING;
    }
    const phlock_status status = phlock_estimator_init(&mpc->estimator, &s->estimator);
    if (status != PHLOCK_OK) {
        return status;
    }
    mpc->settings = *s;
    mpc->failed_solves = 0;
    mpc->curbed = false;
    mpc->least_effect = phlock_through(s->input_curve, s->low);
    mpc->most_effect = phlock_through(s->input_curve, s->high);
    mpc->least_level = level_of(mpc, s->floor);
    mpc->most_level = level_of(mpc, s->ceiling);
    mpc->setpoint = mpc->target = NAN;
    phlock_mpc_reset(mpc, 0.0);
    lay_out_points(mpc);
    return set_up_programme(mpc);
}

phlock_status phlock_mpc_reset(phlock_mpc *mpc, double output)
{
    const phlock_status status = phlock_mpc_track(mpc, output);
    if (status == PHLOCK_OK) {
        mpc->taking_over = true;
    }
    return status;
}

phlock_status phlock_mpc_track(phlock_mpc *mpc, double applied)
{
    if (!phlock_usable(applied)) {
        return PHLOCK_BAD_SIGNAL;
    }
    hold(mpc, applied);
    return PHLOCK_OK;
}

static void take_over(phlock_mpc *mpc, double measurement, double flow)
{
    phlock_estimator_start(&mpc->estimator, measurement);
    mpc->taking_over = false;
    mpc->announced = mpc->effect;
    mpc->flow = flow;
    mpc->easing = FIRST_MOVE * (mpc->settings.high - mpc->settings.low);
}

/* The last output is announced only now, when `track` can no longer change it. */
static phlock_status observe(phlock_mpc *mpc, double measurement, double flow)
{
    const phlock_mpc_settings *s = &mpc->settings;
    phlock_estimator *estimator = &mpc->estimator;
    const double move = s->gain * (mpc->effect - mpc->announced);
    phlock_estimator_expect(estimator, move, s->estimator.delay);
    mpc->announced = mpc->effect;
    const phlock_status status = phlock_estimator_update(estimator, measurement, &mpc->adaptation);
    const double load = s->flow_gain * (flow - mpc->flow); /* NaN if either is missing */
    if (fabs(load / s->gain) <= WILDEST_LOAD * (mpc->most_effect - mpc->least_effect)) {
        phlock_estimator_expect(estimator, load, s->flow_delay);
    }
    mpc->flow = flow;
    return status;
}

static void bound_row(phlock_mpc_programme *p, size_t row, double one, double other)
{
    p->lower[row] = one < other ? one : other;
    p->upper[row] = one < other ? other : one;
}

/* Where the output may go from here. Later moves are granted the same effect as the first. */
static void bound_moves(phlock_mpc *mpc, double gain, double largest_move)
{
    const phlock_mpc_settings *s = &mpc->settings;
    double down = -INFINITY, up = INFINITY;
    if (largest_move < s->high - s->low) {
        down = phlock_through(s->input_curve, mpc->output - largest_move) - mpc->effect;
        up = phlock_through(s->input_curve, mpc->output + largest_move) - mpc->effect;
    }
    for (size_t j = 0; j < s->moves; j++) {
        bound_row(&mpc->programme, j, gain * down * mpc->spans[j], gain * up * mpc->spans[j]);
        bound_row(&mpc->programme, s->moves + j, gain * (mpc->least_effect - mpc->effect),
                  gain * (mpc->most_effect - mpc->effect));
    }
}

/* The first move of the resting level. */
static double plan(phlock_mpc *mpc)
{
    const phlock_mpc_settings *s = &mpc->settings;
    phlock_mpc_programme *p = &mpc->programme;
    double state[MAX_ORDER], linear[MAX_MOVES] = {0};
    const double rest = phlock_estimator_forecast(&mpc->estimator, state);
    const double target = phlock_clamp(mpc->target, mpc->least_level, mpc->most_level);
    const double gap = (target - state[0]) / mpc->adaptation.backoff;
    const double slack = mpc->adaptation.learning == PHLOCK_LEARNING_WARY ? INFINITY : 0.0;
    for (size_t i = 0; i < mpc->point_count; i++) {
        const phlock_mpc_point *point = &mpc->points[i];
        const size_t row = 2 * s->moves + i;
        double level = point->from_rest * rest;
        for (size_t n = 0; n < s->estimator.dynamics.order; n++) {
            level += point->from_state[n] * state[n];
        }
        const double miss = point->weight * (level - state[0] - (1.0 - point->reference) * gap);
        for (size_t j = 0; j < s->moves; j++) {
            linear[j] += miss * p->matrix[row * s->moves + j];
        }
        p->lower[row] = mpc->least_level - level - slack;
        p->upper[row] = mpc->most_level - level + slack;
    }
    for (size_t j = 0; j < s->moves; j++) {
        p->linear[j] = linear[j];
    }
    if (phlock_qp_solve(&mpc->qp, p->linear, p->lower, p->upper, s->max_iterations, p->solution)) {
        mpc->failed_solves++;
        return target - rest;
    }
    return p->solution[0];
}

static void act(phlock_mpc *mpc)
{
    const phlock_mpc_settings *s = &mpc->settings;
    const double gain = s->gain * mpc->estimator.gain;
    const double largest = mpc->easing < s->largest_move ? mpc->easing : s->largest_move;
    mpc->easing = phlock_clamp(EASING * mpc->easing, 0.0, s->high - s->low);
    bound_moves(mpc, gain, largest);
    const double wanted = phlock_back_through(s->input_curve, mpc->effect + plan(mpc) / gain);
    if (isfinite(wanted)) {
        hold(mpc, phlock_clamp(wanted, mpc->output - largest, mpc->output + largest));
    }
}

phlock_status phlock_mpc_step(phlock_mpc *mpc, double measurement, double setpoint, double flow,
                              double *output)
{
    if (setpoint != mpc->setpoint) {
        mpc->setpoint = setpoint;
        mpc->target = level_of(mpc, setpoint);
        mpc->curbed = setpoint < mpc->settings.floor || setpoint > mpc->settings.ceiling;
    }
    const bool usable = phlock_usable(measurement) && phlock_usable(mpc->target);
    if (!mpc->taking_over && observe(mpc, measurement, flow) != PHLOCK_OK) {
        mpc->taking_over = true;
    }
    if (usable && mpc->taking_over) {
        take_over(mpc, measurement, flow);
    } else if (usable) {
        const phlock_estimator *e = &mpc->estimator;
        phlock_adaptation_update(&mpc->adaptation, e->reading, setpoint, e->noise, e->gain);
        act(mpc);
    }
    *output = mpc->output;
    return usable ? PHLOCK_OK : PHLOCK_BAD_SIGNAL;
}
