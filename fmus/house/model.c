/* A bungalow with a living zone toward the equator and bedrooms toward the pole.
 *
 * It is sized for -10 degC outdoors, where it loses about 5 kW. The radiators then give 30 % more
 * than that with water at 55/45 degC, and the heat pump just covers the loss.
 */
#include <math.h>
#include <stddef.h>

#include "model.h"

typedef struct {
    double floor, wall; /* m2 */
    double window[4];   /* m2, in the order of FACADES */
} Zone;

static const int FACADES[4] = {WALL, WALL_EAST, WALL_WEST, WALL_POLE};
static const Zone PLAN[ZONES] = {{70, 50, {8, 3, 3, 0}}, {50, 45, {0, 1.5, 1.5, 4}}};

#define HEIGHT 2.5            /* m */
#define AIR_HEAT 1206.0       /* J/(m3 K) */
#define ROOM_CAPACITY 1.5e4   /* J/K per m2 of floor: air and furniture */
#define SURFACE_EXCHANGE 9.0  /* W/K per m2 of floor, between air and structure */
#define PARTITION 75.0        /* W/K between the zones: a light wall and a door */
#define SUN_TO_AIR 0.3        /* The rest falls on the structure. */
#define GAINS_TO_AIR 0.6

/* Leaks let in area * sqrt(STACK * |dT| + WIND * speed^2): one storey, sheltered by neighbours. */
#define STACK 0.0145 /* (m/s)^2 per K */
#define WIND 0.0174

/* Windows open by degrees between these room temperatures, while it is cooler outside. */
#define AIRING_FROM (KELVIN + 25)
#define AIRING_FULL (KELVIN + 27)
#define AIRING_CHANGES 3.0 /* per hour */

#define SECTIONS 3
#define RADIATOR_EXPONENT 1.3
#define RADIATOR_FLOW 0.05     /* W/K of water per W of rating: a 10 K drop at the design load */
#define RADIATOR_TO_AIR 0.7
#define VALVE_RANGE 25.0
#define VALVE_AUTHORITY 0.5

#define SUPPLY_MIN (KELVIN + 35) /* at 15 degC outdoors and above */
#define CONDENSER_GAP 3.0        /* K between refrigerant and water */
#define EVAPORATOR_GAP 7.0       /* K between refrigerant and air */
#define LEAST_LIFT 20.0          /* K */
#define OUTPUT_PER_KELVIN 0.025  /* Warmer air raises the heat pump's largest output. */
#define DEFROST_LOSS 0.12        /* at its worst, near 2 degC */
#define PUMP_POWER 40.0          /* W at full flow */
#define STANDBY_POWER 10.0       /* W */
#define LOOP_BAND 2.0            /* K of error for the compressor's full output */
#define LOOP_RESET 7200.0        /* s */
#define LEAST_OUTPUT 1.0         /* W below which the heat pump stands still */

static const int RADIATOR[SECTIONS] = {TEMP_RADIATOR_TOP, TEMP_RADIATOR_MIDDLE,
                                       TEMP_RADIATOR_BOTTOM};

static double clip(double x, double low, double high) { return fmin(fmax(x, low), high); }

/* Share of the full flow through an equal-percentage valve in series with its pipes. */
static double valve_flow(double position) {
    double opening = (pow(VALVE_RANGE, position) - 1) / (VALVE_RANGE - 1);
    return opening / sqrt(VALVE_AUTHORITY + (1 - VALVE_AUTHORITY) * opening * opening);
}

/* The share of its largest output that the heat pump may give. */
static double run_compressor(double *v) {
    double hour = fmod(fmod(v[TIME] / 3600 - v[BLOCKED_FROM], 24) + 24, 24);
    double wanted = (v[ROOM_SET] - v[TEMP_ROOM]) / LOOP_BAND + v[LOOP_INTEGRAL];
    double share = v[ROOM_SET] > 0 ? clip(wanted, 0, 1) : 1;
    v[DER(LOOP_INTEGRAL)] = v[ROOM_SET] > 0 ? (share - v[LOOP_INTEGRAL]) / LOOP_RESET : 0;
    return hour < v[BLOCKED_HOURS] ? 0 : share * v[COMPRESSOR];
}

/* The supply follows a heating curve, as far as the heat pump can. Flows are in W/K. */
static void run_heat_pump(double *v, const double *flow) {
    double outdoors = v[TEMP_AIR] - KELVIN, total = 0, returning = 0, full = 0;
    for (int z = 0; z < ZONES; z++) {
        total += flow[z];
        returning += flow[z] * v[TEMP_RADIATOR_BOTTOM + z];
        full += RADIATOR_FLOW * v[RADIATOR_RATING + z];
    }
    double curve = SUPPLY_MIN + (v[SUPPLY_MAX] - SUPPLY_MIN) * clip((15 - outdoors) / 25, 0, 1);
    if (v[SUPPLY_SET] > 0) curve = v[SUPPLY_SET];
    double most = v[HEAT_PUMP_RATING] * clip(1 + OUTPUT_PER_KELVIN * (outdoors - 2), 0.2, 1.4);
    double output = clip(total * curve - returning, 0, most * run_compressor(v));
    double supply = total > 1e-9 ? (returning + output) / total : curve;

    double condenser = supply + CONDENSER_GAP;
    double lift = fmax(condenser - (v[TEMP_AIR] - EVAPORATOR_GAP), LEAST_LIFT);
    double defrost = DEFROST_LOSS * exp(-pow((outdoors - 2) / 4, 2));
    v[COP] = fmax(v[CARNOT_SHARE] * condenser / lift * (1 - defrost), 1);
    v[TEMP_SUPPLY] = supply;
    v[HEAT_PUMP_OUTPUT] = output;
    v[ELECTRIC_POWER] = output / v[COP] + PUMP_POWER * total / full + STANDBY_POWER;
    v[ELECTRIC_POWER] += output > LEAST_OUTPUT ? v[RUNNING_POWER] : 0;
    v[DER(ELECTRICITY)] = v[ELECTRIC_POWER];
}

/* Passes the water through the radiator, and returns the heat that it gives off, in W. */
static double run_radiator(double *v, int z, double flow) {
    double rating = v[RADIATOR_RATING + z] / SECTIONS, inlet = v[TEMP_SUPPLY], emitted = 0;
    for (int s = 0; s < SECTIONS; s++) {
        double water = v[RADIATOR[s] + z], excess = water - v[TEMP_ROOM + z];
        double heat = rating * copysign(pow(fabs(excess) / 50, RADIATOR_EXPONENT), excess);
        v[DER(RADIATOR[s] + z)] = (flow * (inlet - water) - heat) / (v[C_RADIATOR] * rating);
        emitted += heat;
        inlet = water;
    }
    return emitted;
}

static void run_zone(double *v, int z, double radiator) {
    const Zone *zone = &PLAN[z];
    double room = v[TEMP_ROOM + z], mass = v[TEMP_MASS + z], excess = room - v[TEMP_AIR];
    double sun = 0, glazing = 0, gains = v[GAINS] * zone->floor;
    for (int f = 0; f < 4; f++) {
        sun += v[WINDOW_GAIN] * zone->window[f] * v[FACADES[f]];
        glazing += zone->window[f];
    }
    v[INFILTRATION + z] = v[LEAKAGE_AREA] * zone->floor / v[FLOOR_AREA] *
                          sqrt(STACK * fabs(excess) + WIND * v[WIND_SPEED] * v[WIND_SPEED]);
    double open = clip((room - AIRING_FROM) / (AIRING_FULL - AIRING_FROM), 0, 1) * (excess > 0);
    double changes = v[AIR_CHANGES] + AIRING_CHANGES * open;
    double fresh_air = v[INFILTRATION + z] + changes * zone->floor * HEIGHT / 3600;
    double opaque = v[U_WALL] * zone->wall + (v[U_ROOF] + v[U_FLOOR]) * zone->floor;

    double lost = (AIR_HEAT * fresh_air + v[U_WINDOW] * glazing) * excess;
    double from_mass = SURFACE_EXCHANGE * zone->floor * (mass - room);
    double from_other = PARTITION * (v[TEMP_ROOM + 1 - z] - room);
    double to_air = RADIATOR_TO_AIR * radiator + SUN_TO_AIR * sun + GAINS_TO_AIR * gains;
    double to_mass = radiator + sun + gains - to_air;
    v[DER(TEMP_ROOM + z)] = (to_air + from_mass + from_other - lost) / (ROOM_CAPACITY * zone->floor);
    v[DER(TEMP_MASS + z)] =
        (to_mass - from_mass + opaque * (v[TEMP_AIR] - mass)) / (v[C_MASS] * zone->floor);
}

void model_start(double *v) {
    v[LOOP_INTEGRAL] = 0;
    for (int z = 0; z < ZONES; z++) {
        v[TEMP_ROOM + z] = v[START_ROOM];
        v[TEMP_MASS + z] = v[START_MASS];
        for (int s = 0; s < SECTIONS; s++) v[RADIATOR[s] + z] = v[START_ROOM];
    }
}

const char *model_evaluate(double *v) {
    if (v[TEMP_AIR] < 150) return "temp_air is below 150 K. It must be given in kelvin.";
    double flow[ZONES];
    for (int z = 0; z < ZONES; z++)
        flow[z] = RADIATOR_FLOW * v[RADIATOR_RATING + z] * valve_flow(v[VALVE + z]);
    run_heat_pump(v, flow);
    for (int z = 0; z < ZONES; z++) run_zone(v, z, run_radiator(v, z, flow[z]));
    return NULL;
}

/* The water in a radiator section, at full flow, is the quickest. */
double model_rate(const double *v) {
    return (SECTIONS * RADIATOR_FLOW + RADIATOR_EXPONENT / 50) / v[C_RADIATOR];
}
