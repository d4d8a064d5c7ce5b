/* A running model: all that FMI 2 and FMI 3 have in common.
 *
 * Each function returns NULL, or the reason why it failed.
 */
#ifndef INSTANCE_H
#define INSTANCE_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

/* A Runge-Kutta step spans at most this share of the shortest time constant. */
#define STEP_SHARE 0.25

typedef struct {
    double v[N_VARIABLES];
    int initialised;
    int evaluated;
    char message[256];
} Instance;

static const char *instance_reset(Instance *m) {
    for (size_t i = 0; i < N_VARIABLES; i++) m->v[i] = VARIABLES[i].start;
    m->initialised = m->evaluated = 0;
    return NULL;
}

static const char *instance_open(Instance *m, const char *token, const char *resources) {
    if (strcmp(token, TOKEN)) return "The GUID or instantiation token does not match this binary.";
    return instance_reset(m);
}

static void instance_close(Instance *m) {}

static const char *instance_refresh(Instance *m) {
    if (m->evaluated) return NULL;
    if (!m->initialised) model_start(m->v);
    const char *fault = model_evaluate(m->v);
    m->evaluated = !fault;
    return fault;
}

static const char *instance_initialise(Instance *m) {
    const char *fault = instance_refresh(m);
    m->initialised = 1;
    return fault;
}

static void instance_set_time(Instance *m, double time) {
    m->v[TIME] = time;
    m->evaluated = 0;
}

static const char *instance_check(Instance *m, unsigned reference, Type type) {
    if (reference < N_VARIABLES && VARIABLES[reference].type == type) return NULL;
    snprintf(m->message, sizeof m->message, "No variable of this type has reference %u.", reference);
    return m->message;
}

static const char *instance_get(Instance *m, unsigned reference, Type type, double *value) {
    const char *fault = instance_check(m, reference, type);
    if (!fault) fault = instance_refresh(m);
    *value = fault ? 0 : m->v[reference];
    return fault;
}

static const char *instance_set(Instance *m, unsigned reference, Type type, double value) {
    const char *fault = instance_check(m, reference, type);
    if (fault) return fault;
    const Variable *variable = &VARIABLES[reference];
    if (variable->access == NEVER || (variable->access == AT_START && m->initialised)) {
        snprintf(m->message, sizeof m->message, "%s cannot be set now.", variable->name);
        return m->message;
    }
    if (!(value >= variable->min && value <= variable->max)) {
        snprintf(m->message, sizeof m->message, "%s cannot be %g.", variable->name, value);
        return m->message;
    }
    m->v[reference] = value;
    m->evaluated = 0;
    return NULL;
}

#ifdef SAMPLE_S

static const char *integrate(Instance *m, double span) {
    double samples = round(span / SAMPLE_S);
    if (fabs(span - samples * SAMPLE_S) > 1e-6) {
        snprintf(m->message, sizeof m->message, "The step must be a multiple of %d s.", SAMPLE_S);
        return m->message;
    }
    for (; samples > 0; samples--) model_update(m->v);
    return NULL;
}

#else

/* The classical fourth-order Runge-Kutta method. */
static const char *integrate(Instance *m, double span) {
    static const double reach[] = {0.5, 0.5, 1.0, 0.0}, weight[] = {1, 2, 2, 1};
    double *v = m->v, x[N_STATES], slope[N_STATES];
    double steps = fmax(ceil(span * model_rate(v) / STEP_SHARE), 1), h = span / steps;
    for (; steps > 0; steps--) {
        double time = v[TIME];
        memcpy(x, v, sizeof x);
        memset(slope, 0, sizeof slope);
        for (int stage = 0; stage < 4; stage++) {
            const char *fault = model_evaluate(v);
            if (fault) return fault;
            for (size_t i = 0; i < N_STATES; i++) {
                slope[i] += weight[stage] / 6 * v[DER(i)];
                v[i] = x[i] + reach[stage] * h * v[DER(i)];
            }
            v[TIME] = time + reach[stage] * h;
        }
        for (size_t i = 0; i < N_STATES; i++) v[i] = x[i] + h * slope[i];
        v[TIME] = time + h;
    }
    return NULL;
}

#endif

/* A building never has a warning. */
static const char *instance_advance(Instance *m, double time, double span, const char **warning) {
    if (!m->initialised) return "A step needs an initialised model.";
    if (!(span > 0 && isfinite(span))) return "A step must be longer than 0 s.";
    m->v[TIME] = time;
    const char *fault = integrate(m, span);
    instance_set_time(m, time + span);
    return fault;
}

/* Copies the states (from 0) or their derivatives (from N_STATES). */
static const char *instance_copy(Instance *m, size_t from, double *values, size_t count) {
    if (count != N_STATES) return "The number of states is wrong.";
    const char *fault = from || !m->initialised ? instance_refresh(m) : NULL;
    memcpy(values, m->v + from, count * sizeof *values);
    return fault;
}

static const char *instance_set_states(Instance *m, const double *values, size_t count) {
    if (count != N_STATES) return "The number of states is wrong.";
    memcpy(m->v, values, count * sizeof *values);
    m->evaluated = 0;
    return NULL;
}

static const char *instance_save(const Instance *m, void **state) {
    if (!*state && !(*state = malloc(sizeof *m))) return "There is no memory for the state.";
    memcpy(*state, m, sizeof *m);
    return NULL;
}

#endif
