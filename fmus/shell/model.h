/* What a model gives the FMI shell.
 *
 * All variables lie in one array, indexed by value reference. variables.h, written from the
 * model's model.toml, names each index in capitals; the zones of a variable follow each other.
 */
#ifndef MODEL_H
#define MODEL_H

#include "variables.h"

#define KELVIN 273.15

/* Sets the states from the parameters. */
void model_start(double *v);

/* Computes outputs and derivatives. Returns NULL, or why the model cannot go on, with no '%'. */
const char *model_evaluate(double *v);

#ifdef SAMPLE_S
/* Takes a discrete-time model to its next sample. */
void model_update(double *v);
#else
/* The index of a state's derivative. */
#define DER(state) ((state) + N_STATES)

/* An upper bound on the inverse of the shortest time constant, in 1/s. */
double model_rate(const double *v);
#endif

#endif
