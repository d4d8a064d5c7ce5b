#include <stddef.h>

#include "model.h"

void model_start(double *v) {
    v[TROO] = KELVIN + 20;
    v[SOC] = 55;
}

const char *model_evaluate(double *v) {
    v[PBAT] = v[PBATSET];
    v[PELE] = v[QHEA];
    v[DER(SOC)] = -(v[PBAT] > 0 ? v[PBAT] / 0.95 : v[PBAT] * 0.95) * 90 / 4 / 3600;
    v[DER(TROO)] = (50 * (v[TOUT] - v[TROO]) + v[QHEA]) / 2e6;
    return NULL;
}

double model_rate(const double *v) { return 1e-3; }
