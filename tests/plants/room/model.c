#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "model.h"

enum { NONE, CRASH, STALL, BAD_STATUS, NOT_A_NUMBER, EXIT, DIVERGE };

/* The first two columns of the .mos file in the unpacked FMU, which lies in the working folder. */
static double from_file(double time) {
    static double times[60000], values[60000];
    static int rows;
    glob_t found;
    if (!rows && !glob("*/resources/weather.mos", 0, NULL, &found)) {
        char line[1000];
        FILE *file = fopen(found.gl_pathv[0], "r");
        while (fgets(line, sizeof line, file))
            rows += sscanf(line, "%lf %lf", &times[rows], &values[rows]) == 2;
        fclose(file);
    }
    double place = (time - times[0]) / (times[1] - times[0]);
    int row = fmin(fmax(place, 0), rows - 2);
    return KELVIN + values[row] + (place - row) * (values[row + 1] - values[row]);
}

void model_start(double *v) { v[TROO] = KELVIN + 20; }

const char *model_evaluate(double *v) {
    double set_point = v[OVETSETHEA_ACTIVATE] ? v[OVETSETHEA_U] : KELVIN + 19;
    double own = fmin(fmax(2000 * (set_point - v[TROO]), 0), 4000), cooling = 20 * v[YCOO];
    double sine = KELVIN + 5 + 5 * sin(v[TIME] / 86400 * 2 * M_PI);
    v[TOUTSEEN] = v[SOURCE] == 2 ? sine : v[SOURCE] ? from_file(v[TIME]) : v[TOUT];
    v[OVEHEA_Y] = v[OVEHEA_ACTIVATE] ? v[OVEHEA_U] : own;
    v[QNET] = v[OVEHEA_Y] - cooling;
    v[PGAS] = v[OVEHEA_Y] / 0.8 / 1000;
    v[PELE] = cooling / 4;
    v[TROOF] = (v[TROO] - KELVIN) * 1.8 + 32;
    v[DER(TROO)] = (v[G] * (v[TOUTSEEN] - v[TROO]) + v[QNET]) / v[C];

    int fault = v[TIME] > v[FAULT_S] ? v[FAULT] : NONE;
    if (fault) printf("last words\n");
    if (fault == CRASH) *(volatile int *)0 = 0;
    while (fault == STALL) sleep(1);
    if (fault == BAD_STATUS) return "the licence has expired";
    if (fault == NOT_A_NUMBER) v[PGAS] = NAN;
    if (fault == EXIT) exit(3);
    if (fault == DIVERGE) v[DER(TROO)] = 1;
    return NULL;
}

double model_rate(const double *v) { return (v[G] + 2000) / v[C]; }
