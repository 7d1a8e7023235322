#include "phlock/relay.h"

phlock_status phlock_relay_init(phlock_relay *relay, const phlock_relay_settings *settings)
{
    const phlock_relay_settings s = *settings;
    if (!(s.sample_time > 0.0 && phlock_usable(s.sample_time) && s.hysteresis >= 0.0 &&
          phlock_usable(s.hysteresis) && phlock_usable(s.high) && phlock_usable(s.low))) {
        return PHLOCK_BAD_SETTING;
    }
    *relay = (phlock_relay){.settings = s, .is_high = true};
    return PHLOCK_OK;
}

phlock_status phlock_relay_set_levels(phlock_relay *relay, double high, double low)
{
    if (!phlock_usable(high) || !phlock_usable(low)) {
        return PHLOCK_BAD_SIGNAL;
    }
    relay->settings.high = high;
    relay->settings.low = low;
    return PHLOCK_OK;
}

static void begin_cycle(phlock_relay *relay, double deviation)
{
    if (relay->cycling) {
        relay->last_cycle = relay->running;
        relay->cycles++;
    }
    relay->cycling = true;
    relay->running = (phlock_cycle){.peak = deviation, .trough = deviation};
}

static void advance(phlock_relay *relay, double deviation)
{
    const phlock_relay_settings *s = &relay->settings;
    phlock_cycle *cycle = &relay->running;
    double error = -deviation;
    if (s->integrate) {
        relay->integral += error * s->sample_time;
        error = relay->integral;
    }
    if (relay->is_high && error < -s->hysteresis) {
        relay->is_high = false;
    } else if (!relay->is_high && error > s->hysteresis) {
        relay->is_high = true;
        begin_cycle(relay, deviation);
    }
    *(relay->is_high ? &cycle->high_time : &cycle->low_time) += s->sample_time;
    cycle->peak = deviation > cycle->peak ? deviation : cycle->peak;
    cycle->trough = deviation < cycle->trough ? deviation : cycle->trough;
}

phlock_status phlock_relay_step(phlock_relay *relay, double measurement, double setpoint,
                                double *output)
{
    const bool usable = phlock_usable(measurement) && phlock_usable(setpoint);
    if (usable) {
        advance(relay, measurement - setpoint);
    }
    *output = relay->is_high ? relay->settings.high : relay->settings.low;
    return usable ? PHLOCK_OK : PHLOCK_BAD_SIGNAL;
}
