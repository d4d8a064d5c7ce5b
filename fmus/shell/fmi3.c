/* The FMI 3.0 functions, for co-simulation and model exchange.
 *
 * No function here calls another by its FMI name, which a host may have bound to another FMU's.
 */
#include "instance.h"

/* The standard wants the prefix in sources, and none in a shared library. */
#if !defined(DISABLE_PREFIX) && !defined(FMI3_FUNCTION_PREFIX)
#define FMI3_FUNCTION_PREFIX PREFIX
#endif
#include "fmi3Functions.h"

typedef struct {
    Instance model; /* First, so that a component is also a pointer to its Instance. */
    fmi3LogMessageCallback logger;
    fmi3InstanceEnvironment environment;
} Component;

typedef const fmi3ValueReference References[];

static fmi3Status report(fmi3Instance c, const char *fault) {
    Component *self = c;
    if (!fault) return fmi3OK;
    if (self->logger) self->logger(self->environment, fmi3Error, "logStatusError", fault);
    return fmi3Error;
}

const char *fmi3GetVersion(void) { return fmi3Version; }

static fmi3Instance instantiate(fmi3String token, fmi3String resources,
                                fmi3InstanceEnvironment environment,
                                fmi3LogMessageCallback logger) {
    Component *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    self->logger = logger;
    self->environment = environment;
    if (!report(self, instance_open(&self->model, token ? token : "", resources))) return self;
    free(self);
    return NULL;
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
    return instantiate(token, resources, environment, logger);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         fmi3Boolean visible, fmi3Boolean logging,
                                         fmi3Boolean event_mode, fmi3Boolean early_return,
                                         References intermediate, size_t n,
                                         fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback update) {
    return instantiate(token, resources, environment, logger);
}

void fmi3FreeInstance(fmi3Instance c) {
    if (c) instance_close(c);
    free(c);
}

fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t n, const fmi3String names[]) {
    return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean has_stop, fmi3Float64 stop) {
    instance_set_time(c, start);
    return fmi3OK;
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return report(c, instance_initialise(c)); }
fmi3Status fmi3Terminate(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3Reset(fmi3Instance c) { return report(c, instance_reset(c)); }

#define ACCESSORS(Name, TYPE)                                                                     \
    fmi3Status fmi3Get##Name(fmi3Instance c, References references, size_t n,                     \
                             fmi3##Name values[], size_t count) {                                 \
        if (count != n) return report(c, "Each variable has one value.");                         \
        for (size_t i = 0; i < n; i++) {                                                          \
            double value;                                                                         \
            if (report(c, instance_get(c, references[i], TYPE, &value))) return fmi3Error;        \
            values[i] = (fmi3##Name)value;                                                        \
        }                                                                                         \
        return fmi3OK;                                                                            \
    }                                                                                             \
    fmi3Status fmi3Set##Name(fmi3Instance c, References references, size_t n,                     \
                             const fmi3##Name values[], size_t count) {                           \
        if (count != n) return report(c, "Each variable has one value.");                         \
        for (size_t i = 0; i < n; i++)                                                            \
            if (report(c, instance_set(c, references[i], TYPE, values[i]))) return fmi3Error;     \
        return fmi3OK;                                                                            \
    }

ACCESSORS(Float64, REAL)
ACCESSORS(Int32, INTEGER)
ACCESSORS(Boolean, BOOLEAN)

#define NO_VARIABLES(Name)                                                                        \
    fmi3Status fmi3Get##Name(fmi3Instance c, References r, size_t n, fmi3##Name v[], size_t m) {  \
        return report(c, n ? "This model has no " #Name " variables." : NULL);                    \
    }                                                                                             \
    fmi3Status fmi3Set##Name(fmi3Instance c, References r, size_t n, const fmi3##Name v[],        \
                             size_t m) {                                                          \
        return report(c, n ? "This model has no " #Name " variables." : NULL);                    \
    }

NO_VARIABLES(Float32)
NO_VARIABLES(Int8)
NO_VARIABLES(UInt8)
NO_VARIABLES(Int16)
NO_VARIABLES(UInt16)
NO_VARIABLES(UInt32)
NO_VARIABLES(Int64)
NO_VARIABLES(UInt64)
NO_VARIABLES(String)

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) {
    return report(c, instance_save(c, state));
}

fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) {
    memcpy(c, state, sizeof(Instance));
    return fmi3OK;
}

fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) {
    free(*state);
    *state = NULL;
    return fmi3OK;
}

/* Co-simulation */

fmi3Status fmi3EnterStepMode(fmi3Instance c) { return fmi3OK; }

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 span, fmi3Boolean no_return,
                      fmi3Boolean *event, fmi3Boolean *terminate, fmi3Boolean *early,
                      fmi3Float64 *reached) {
    *event = *terminate = *early = fmi3False;
    *reached = time + span;
    return report(c, instance_advance(c, time, span, NULL));
}

/* Model exchange. The models have no events. */

fmi3Status fmi3EnterEventMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 z[], size_t n) { return fmi3OK; }

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *terminate,
                                    fmi3Boolean *new_nominals, fmi3Boolean *new_states,
                                    fmi3Boolean *has_next, fmi3Float64 *next) {
    *again = *terminate = *new_nominals = *new_states = *has_next = fmi3False;
    *next = 0;
    return fmi3OK;
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean no_return, fmi3Boolean *event,
                                       fmi3Boolean *terminate) {
    *event = *terminate = fmi3False;
    return fmi3OK;
}

fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) {
    instance_set_time(c, time);
    return fmi3OK;
}

fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 x[], size_t n) {
    return report(c, instance_set_states(c, x, n));
}

fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) {
    return report(c, instance_copy(c, 0, x, n));
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 dx[], size_t n) {
    return report(c, instance_copy(c, N_STATES, dx, n));
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 nominals[], size_t n) {
    for (size_t i = 0; i < n; i++) nominals[i] = 1;
    return fmi3OK;
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) {
    *n = N_STATES;
    return fmi3OK;
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) {
    *n = 0;
    return fmi3OK;
}

/* What the model description does not offer. */

fmi3Instance fmi3InstantiateScheduledExecution(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
    fmi3UnlockPreemptionCallback unlock) {
    return NULL;
}

#define UNSUPPORTED(name, ...) \
    fmi3Status name(__VA_ARGS__) { return report(c, #name " is not supported."); }
#define BY_REFERENCE fmi3Instance c, References r, size_t n

UNSUPPORTED(fmi3EnterConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3ExitConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3EvaluateDiscreteStates, fmi3Instance c)
UNSUPPORTED(fmi3ActivateModelPartition, fmi3Instance c, fmi3ValueReference r, fmi3Float64 t)
UNSUPPORTED(fmi3SerializedFMUStateSize, fmi3Instance c, fmi3FMUState s, size_t *n)
UNSUPPORTED(fmi3SerializeFMUState, fmi3Instance c, fmi3FMUState s, fmi3Byte b[], size_t n)
UNSUPPORTED(fmi3DeserializeFMUState, fmi3Instance c, const fmi3Byte b[], size_t n, fmi3FMUState *s)
UNSUPPORTED(fmi3GetNumberOfVariableDependencies, fmi3Instance c, fmi3ValueReference r, size_t *n)
UNSUPPORTED(fmi3GetVariableDependencies, fmi3Instance c, fmi3ValueReference r, size_t i[],
            fmi3ValueReference s[], size_t j[], fmi3DependencyKind k[], size_t n)
UNSUPPORTED(fmi3GetBinary, BY_REFERENCE, size_t s[], fmi3Binary v[], size_t m)
UNSUPPORTED(fmi3SetBinary, BY_REFERENCE, const size_t s[], const fmi3Binary v[], size_t m)
UNSUPPORTED(fmi3GetClock, BY_REFERENCE, fmi3Clock v[])
UNSUPPORTED(fmi3SetClock, BY_REFERENCE, const fmi3Clock v[])
UNSUPPORTED(fmi3GetIntervalDecimal, BY_REFERENCE, fmi3Float64 v[], fmi3IntervalQualifier q[])
UNSUPPORTED(fmi3GetIntervalFraction, BY_REFERENCE, fmi3UInt64 v[], fmi3UInt64 w[],
            fmi3IntervalQualifier q[])
UNSUPPORTED(fmi3GetShiftDecimal, BY_REFERENCE, fmi3Float64 v[])
UNSUPPORTED(fmi3GetShiftFraction, BY_REFERENCE, fmi3UInt64 v[], fmi3UInt64 w[])
UNSUPPORTED(fmi3SetIntervalDecimal, BY_REFERENCE, const fmi3Float64 v[])
UNSUPPORTED(fmi3SetIntervalFraction, BY_REFERENCE, const fmi3UInt64 v[], const fmi3UInt64 w[])
UNSUPPORTED(fmi3SetShiftDecimal, BY_REFERENCE, const fmi3Float64 v[])
UNSUPPORTED(fmi3SetShiftFraction, BY_REFERENCE, const fmi3UInt64 v[], const fmi3UInt64 w[])
UNSUPPORTED(fmi3GetOutputDerivatives, BY_REFERENCE, const fmi3Int32 o[], fmi3Float64 v[], size_t m)
UNSUPPORTED(fmi3GetDirectionalDerivative, BY_REFERENCE, References k, size_t nk,
            const fmi3Float64 seed[], size_t ns, fmi3Float64 v[], size_t m)
UNSUPPORTED(fmi3GetAdjointDerivative, BY_REFERENCE, References k, size_t nk,
            const fmi3Float64 seed[], size_t ns, fmi3Float64 v[], size_t m)
