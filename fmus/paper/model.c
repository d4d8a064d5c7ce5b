/* x+ = A x + B u + C w, with x in degrees Celsius and the matrices as the paper prints them. */
#include <math.h>
#include <stddef.h>

#include "model.h"

#define COP 3.0

static const int STATES[3] = {TEMP_ROOM, TEMP_MASS, TEMP_WALL};
static const double A[3][3] = {
    {0.8511, 0.0541, 0.0707}, {0.1293, 0.8635, 0.0055}, {0.0989, 0.0032, 0.7541}};
static const double B[3] = {0.0035, 0.0003, 0.0002};
static const double C[3][3] = {{22.2170e-3, 1.7912e-3, 42.2123e-3},
                               {1.5376e-3, 0.6944e-3, 2.9214e-3},
                               {103.1813e-3, 0.1032e-3, 196.0444e-3}};

void model_start(double *v) {
    v[TEMP_ROOM] = v[START_ROOM];
    v[TEMP_MASS] = v[START_MASS];
    v[TEMP_WALL] = v[START_WALL];
}

const char *model_evaluate(double *v) {
    double limit = v[U_MAX] * v[FLOOR_AREA];
    v[HEAT_FLOW_APPLIED] = fmin(fmax(v[HEAT_FLOW], -limit), limit);
    v[ELECTRIC_POWER] = fabs(v[HEAT_FLOW_APPLIED]) / COP;
    return NULL;
}

void model_update(double *v) {
    model_evaluate(v);
    /* These factors put real sun and gains in the paper's ranges. */
    double w[3] = {v[TEMP_AIR] - KELVIN, v[GHI] / 50, v[GAINS] / 2}, x[3];
    double u = v[HEAT_FLOW_APPLIED] / v[FLOOR_AREA];
    for (int i = 0; i < 3; i++) x[i] = v[STATES[i]] - KELVIN;
    for (int i = 0; i < 3; i++) {
        double next = v[INPUT_FACTOR] * B[i] * u;
        for (int j = 0; j < 3; j++) next += A[i][j] * x[j] + C[i][j] * w[j];
        v[STATES[i]] = next + KELVIN;
    }
    v[HEAT] += v[HEAT_FLOW_APPLIED] * SAMPLE_S;
    v[ELECTRICITY] += v[ELECTRIC_POWER] * SAMPLE_S;
}
