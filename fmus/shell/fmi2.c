/* The FMI 2.0 functions, around the Instance of whichever instance.h lies beside this file: a
 * building's or the controller's. One that defines N_STATES offers model exchange too, and can
 * save its state.
 *
 * No function here calls another by its FMI name, which a host may have bound to another FMU's.
 */
#include "instance.h"

/* The standard wants the prefix in sources, and none in a shared library. */
#if !defined(DISABLE_PREFIX) && !defined(FMI2_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX PREFIX
#endif
#include "fmi2Functions.h"

typedef struct {
    Instance model; /* First, so that a component is also a pointer to its Instance. */
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[256];
} Component;

static fmi2Status say(Component *self, fmi2Status status, const char *text) {
    char escaped[8192], *to = escaped;
    /* The logger takes a format, in which FMI also gives '#' a meaning. */
    for (; *text && to < escaped + sizeof escaped - 2; *to++ = *text++)
        if (*text == '%' || *text == '#') *to++ = *text;
    *to = '\0';
    const char *category = status == fmi2Warning ? "logStatusWarning" : "logStatusError";
    if (self->logger) self->logger(self->environment, self->name, status, category, escaped);
    return status;
}

static fmi2Status report(fmi2Component c, const char *fault) {
    return fault ? say(c, fmi2Error, fault) : fmi2OK;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Component *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    if (callbacks) {
        self->logger = callbacks->logger;
        self->environment = callbacks->componentEnvironment;
    }
    snprintf(self->name, sizeof self->name, "%s", name ? name : "");
    const char *fault = NULL;
#ifndef N_STATES
    if (type != fmi2CoSimulation) fault = "This FMU needs co-simulation.";
#endif
    if (!fault) fault = instance_open(&self->model, guid ? guid : "", resources);
    if (!report(self, fault)) return self;
    instance_close(&self->model);
    free(self);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) instance_close(c);
    free(c);
}

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String names[]) {
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    instance_set_time(c, start);
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return report(c, instance_initialise(c)); }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Reset(fmi2Component c) { return report(c, instance_reset(c)); }

#define ACCESSORS(Name, TYPE)                                                                     \
    fmi2Status fmi2Get##Name(fmi2Component c, const fmi2ValueReference references[], size_t n,    \
                             fmi2##Name values[]) {                                               \
        for (size_t i = 0; i < n; i++) {                                                          \
            double value;                                                                         \
            if (report(c, instance_get(c, references[i], TYPE, &value))) return fmi2Error;        \
            values[i] = (fmi2##Name)value;                                                        \
        }                                                                                         \
        return fmi2OK;                                                                            \
    }                                                                                             \
    fmi2Status fmi2Set##Name(fmi2Component c, const fmi2ValueReference references[], size_t n,    \
                             const fmi2##Name values[]) {                                         \
        for (size_t i = 0; i < n; i++)                                                            \
            if (report(c, instance_set(c, references[i], TYPE, values[i]))) return fmi2Error;     \
        return fmi2OK;                                                                            \
    }

ACCESSORS(Real, REAL)
ACCESSORS(Integer, INTEGER)
ACCESSORS(Boolean, BOOLEAN)

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2String v[]) {
#ifdef HAS_STRINGS
    const char *fault = NULL;
    for (size_t i = 0; i < n && !fault; i++) fault = instance_get_string(c, r[i], &v[i]);
    return report(c, fault);
#else
    return report(c, n ? "This model has no strings." : NULL);
#endif
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference r[], size_t n,
                         const fmi2String v[]) {
    return report(c, n ? "This model has no strings." : NULL);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real span, fmi2Boolean no_return) {
    const char *warning = NULL, *fault = instance_advance(c, time, span, &warning);
    return warning ? say(c, fmi2Warning, warning) : report(c, fault);
}

#define UNSUPPORTED(name, ...) \
    fmi2Status name(fmi2Component c, __VA_ARGS__) { return report(c, #name " is not supported."); }

#ifndef N_STATES

UNSUPPORTED(fmi2GetFMUstate, fmi2FMUstate *state)
UNSUPPORTED(fmi2SetFMUstate, fmi2FMUstate state)
UNSUPPORTED(fmi2FreeFMUstate, fmi2FMUstate *state)

#else

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return report(c, instance_save(c, state));
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    memcpy(c, state, sizeof(Instance));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    free(*state);
    *state = NULL;
    return fmi2OK;
}

/* Model exchange. The models have no events. */

fmi2Status fmi2EnterEventMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real z[], size_t n) { return fmi2OK; }

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    memset(info, 0, sizeof *info);
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_return, fmi2Boolean *event,
                                       fmi2Boolean *terminate) {
    *event = *terminate = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    instance_set_time(c, time);
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) {
    return report(c, instance_set_states(c, x, n));
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
    return report(c, instance_copy(c, 0, x, n));
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real dx[], size_t n) {
    return report(c, instance_copy(c, N_STATES, dx, n));
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t n) {
    for (size_t i = 0; i < n; i++) nominals[i] = 1;
    return fmi2OK;
}

#endif

/* What no model description offers. */

UNSUPPORTED(fmi2SerializedFMUstateSize, fmi2FMUstate s, size_t *n)
UNSUPPORTED(fmi2SerializeFMUstate, fmi2FMUstate s, fmi2Byte b[], size_t n)
UNSUPPORTED(fmi2DeSerializeFMUstate, const fmi2Byte b[], size_t n, fmi2FMUstate *s)
UNSUPPORTED(fmi2GetDirectionalDerivative, const fmi2ValueReference u[], size_t nu,
            const fmi2ValueReference k[], size_t nk, const fmi2Real dk[], fmi2Real du[])
UNSUPPORTED(fmi2SetRealInputDerivatives, const fmi2ValueReference r[], size_t n,
            const fmi2Integer o[], const fmi2Real v[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, const fmi2ValueReference r[], size_t n,
            const fmi2Integer o[], fmi2Real v[])

fmi2Status fmi2CancelStep(fmi2Component c) { return report(c, "No step is ever pending."); }

/* The standard asks for fmi2Discard where a status is not available. */
#define NO_STATUS(name, type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, type *value) { return fmi2Discard; }

NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
