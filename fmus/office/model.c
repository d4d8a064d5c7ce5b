/* The reference office. Each zone's equations are per m2 of its own floor. */
#include <math.h>
#include <stddef.h>

#include "model.h"

#define COP 3.0
#define NEIGHBOUR_CONDUCTANCE 1.0 /* W/(m2 K), between the air of adjacent zones */
#define LAST_ZONE_SUN (1.0 / 3)   /* The sun falls off evenly along the row. */

void model_start(double *v) {
    for (int z = 0; z < ZONES; z++) {
        v[TEMP_ROOM + z] = v[START_ROOM];
        v[TEMP_MASS + z] = v[START_MASS];
        v[TEMP_WALL + z] = v[START_WALL];
    }
}

const char *model_evaluate(double *v) {
    double area = v[FLOOR_AREA] / ZONES, limit = v[U_MAX] * area;
    v[ELECTRIC_POWER] = 0;
    for (int z = 0; z < ZONES; z++) {
        double room = v[TEMP_ROOM + z], mass = v[TEMP_MASS + z], wall = v[TEMP_WALL + z];
        double applied = fmin(fmax(v[HEAT_FLOW + z], -limit), limit);
        double heat = v[HEATER] * applied / area;
        double sun = v[WALL] * (1 - (1 - LAST_ZONE_SUN) * z / fmax(ZONES - 1, 1));
        double neighbours = (z > 0 ? v[TEMP_ROOM + z - 1] - room : 0) +
                            (z < ZONES - 1 ? v[TEMP_ROOM + z + 1] - room : 0);
        double from_mass = v[H12] * (mass - room), from_wall = v[H13] * (wall - room);
        double from_outside = v[H1O] * (v[TEMP_AIR] - room) + NEIGHBOUR_CONDUCTANCE * neighbours;
        double sources = v[SUN_AIR] * sun + v[GAINS] + (1 - v[SLAB]) * heat;

        v[DER(TEMP_ROOM + z)] = (from_mass + from_wall + from_outside + sources) / v[C1];
        v[DER(TEMP_MASS + z)] = (v[SUN_MASS] * sun + v[SLAB] * heat - from_mass) / v[C2];
        v[DER(TEMP_WALL + z)] = (v[H3O] * (v[TEMP_AIR] - wall) - from_wall) / v[C3];
        v[DER(HEAT + z)] = heat * area;
        v[HEAT_FLOW_APPLIED + z] = applied;
        v[ELECTRIC_POWER] += fabs(applied) / COP;
    }
    v[DER(ELECTRICITY)] = v[ELECTRIC_POWER];
    return NULL;
}

double model_rate(const double *v) {
    double room = (v[H12] + v[H13] + v[H1O] + 4 * NEIGHBOUR_CONDUCTANCE) / v[C1];
    return room + v[H12] / v[C2] + (v[H13] + v[H3O]) / v[C3];
}
