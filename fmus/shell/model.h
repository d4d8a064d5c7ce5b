/* What a model gives the FMI shell.
 *
 * All variables lie in one array, indexed by value reference. variables.h, written from the
 * model's model.toml, names each index in capitals; the zones of a variable follow each other.
 */
#ifndef MODEL_H
#define MODEL_H

#include "variables.h"

#define KELVIN 273.15

/* Two FMUs may meet in one program, linked into it or loaded with RTLD_GLOBAL. Neither must call
 * the other's model, so these functions have the FMU's prefix, and no library exports them. */
#define PASTED(a, b) a##b
#define PREFIXED(prefix, name) PASTED(prefix, name)
#define model_start PREFIXED(PREFIX, model_start)
#define model_evaluate PREFIXED(PREFIX, model_evaluate)
#define model_update PREFIXED(PREFIX, model_update)
#define model_rate PREFIXED(PREFIX, model_rate)

#if defined(__GNUC__) && !defined(_WIN32)
#define HIDDEN __attribute__((visibility("hidden")))
#else
#define HIDDEN
#endif

/* Sets the states from the parameters. */
HIDDEN void model_start(double *v);

/* Computes outputs and derivatives. Returns NULL, or why the model cannot go on. */
HIDDEN const char *model_evaluate(double *v);

#ifdef SAMPLE_S
/* Takes a discrete-time model to its next sample. */
HIDDEN void model_update(double *v);
#else
/* The index of a state's derivative. */
#define DER(state) ((state) + N_STATES)

/* An upper bound on the inverse of the shortest time constant, in 1/s. */
HIDDEN double model_rate(const double *v);
#endif

#endif
