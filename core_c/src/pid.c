#include "phlock/pid.h"

#define WILDEST_FEED 10.0 /* output ranges; a flow that asks for more at once is a meter's glitch */

static bool valid(const phlock_pid_settings *s)
{
    const double least = 1.0 / PHLOCK_SIGNAL_LIMIT;
    return (s->form == PHLOCK_PID_PARALLEL || s->form == PHLOCK_PID_SERIES) &&
           phlock_within(s->sample_time, least) && phlock_within(fabs(s->gain), least) &&
           phlock_within(s->integral_time, least) && phlock_within(s->derivative_time, 0.0) &&
           phlock_within(s->filter_time, 0.0) && phlock_within(s->setpoint_weight, 0.0) &&
           phlock_usable(s->feedforward_gain) && phlock_usable(s->low) && phlock_usable(s->high) &&
           s->low < s->high && s->rate_limit > 0.0;
}

static void hold(phlock_pid *pid, double output)
{
    pid->output = phlock_clamp(output, pid->settings.low, pid->settings.high);
    pid->effect = phlock_through(pid->settings.input_curve, pid->output);
}

phlock_status phlock_pid_init(phlock_pid *pid, const phlock_pid_settings *settings)
{
    const phlock_pid_settings s = *settings;
    const bool series = s.form == PHLOCK_PID_SERIES;
    if (!valid(&s)) {
        return PHLOCK_BAD_SETTING;
    }
    if (!phlock_invertible(s.input_curve) || !phlock_invertible(s.output_curve)) {
        return PHLOCK_NOT_RISING;
    }
    *pid = (phlock_pid){
        .settings = s,
        .lead = series ? s.derivative_time - s.filter_time : s.derivative_time,
        .integral_lead = series ? s.derivative_time - s.filter_time : 0.0,
        .rate_memory = s.filter_time / (s.filter_time + s.sample_time),
        .rate_gain = 1.0 / (s.filter_time + s.sample_time),
        .reset_rate = s.sample_time / s.integral_time,
        .largest_move = s.rate_limit * s.sample_time,
        .largest_feed = WILDEST_FEED * (phlock_through(s.input_curve, s.high) -
                                        phlock_through(s.input_curve, s.low)),
        .setpoint = NAN,
    };
    return phlock_pid_reset(pid, 0.0);
}

phlock_status phlock_pid_reset(phlock_pid *pid, double output)
{
    if (!phlock_usable(output)) {
        return PHLOCK_BAD_SIGNAL;
    }
    hold(pid, output);
    pid->taking_over = true;
    return PHLOCK_OK;
}

/* Moves the integral towards what was applied, and never past it. */
static void unwind(phlock_pid *pid, double demanded)
{
    pid->integral += phlock_clamp(pid->reset_rate, 0.0, 1.0) * (pid->effect - demanded);
}

static void apply(phlock_pid *pid, double demanded)
{
    const phlock_pid_settings *s = &pid->settings;
    const double wanted = phlock_back_through(s->input_curve, demanded);
    const double reachable =
        phlock_clamp(wanted, pid->output - pid->largest_move, pid->output + pid->largest_move);
    if (reachable == wanted && wanted >= s->low && wanted <= s->high) {
        pid->output = wanted;
        pid->effect = demanded;
    } else {
        hold(pid, reachable);
        unwind(pid, demanded);
    }
}

phlock_status phlock_pid_step(phlock_pid *pid, double measurement, double setpoint, double flow,
                              double *output)
{
    const phlock_pid_settings *s = &pid->settings;
    const double level = s->output_curve
                             ? phlock_spline_inverse_near(s->output_curve, measurement, &pid->piece)
                             : measurement;
    const double target =
        setpoint == pid->setpoint ? pid->target : phlock_back_through(s->output_curve, setpoint);
    if (!phlock_usable(level) || !phlock_usable(target)) {
        *output = pid->output;
        return PHLOCK_BAD_SIGNAL;
    }

    if (pid->taking_over) {
        pid->taking_over = false;
        pid->rate = 0.0;
        pid->integral = pid->effect - s->gain * (s->setpoint_weight * target - level);
    } else {
        pid->rate = pid->rate_memory * pid->rate + pid->rate_gain * (level - pid->level);
        const double feed = s->feedforward_gain * (flow - pid->flow);
        if (phlock_usable(flow) && phlock_usable(pid->flow) && fabs(feed) <= pid->largest_feed) {
            pid->integral += feed;
        }
        apply(pid, pid->integral +
                       s->gain * (s->setpoint_weight * target - level - pid->lead * pid->rate));
    }
    pid->integral += s->gain * pid->reset_rate * (target - level - pid->integral_lead * pid->rate);

    pid->level = level;
    pid->setpoint = setpoint;
    pid->target = target;
    pid->flow = flow;
    *output = pid->output;
    return PHLOCK_OK;
}

phlock_status phlock_pid_track(phlock_pid *pid, double applied)
{
    const double demanded = pid->effect;
    if (!phlock_usable(applied)) {
        return PHLOCK_BAD_SIGNAL;
    }
    hold(pid, applied);
    unwind(pid, demanded);
    return PHLOCK_OK;
}
