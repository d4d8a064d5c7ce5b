/* cosim's controller, for the FMI 2 functions of the shell.
 *
 * Each instance starts a Python process that holds the controller. This file keeps the values of
 * the variables, and sends them there at every step; cosim/export/serve.py describes the messages.
 * Nothing here depends on the controller or the building.
 *
 * Each function returns NULL, or the reason why it failed.
 */
#ifndef INSTANCE_H
#define INSTANCE_H

#define PREFIX cosim_controller_
#define PROTOCOL "1"
#define HAS_STRINGS
#define MAX_TEXT 4096
#define HEAD 2 /* The time and the step size travel before the values. */

/* Each gives Child and the functions child_*, DEFAULT_PYTHON, and the two that read its name. */
#ifdef _WIN32
#include "child_windows.h"
#else
#include "child_posix.h"
#endif

#include <stdarg.h>
#include <stdint.h>

typedef enum { REAL, INTEGER, BOOLEAN } Type;

typedef struct {
    Child child;
    char guid[MAX_TEXT], resources[MAX_TEXT], python[MAX_TEXT], text[MAX_TEXT], status[MAX_TEXT];
    double *message, *values;
    uint32_t count, first_output;
    int answered;
} Instance;

static const char *written(Instance *m, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(m->text, MAX_TEXT, format, arguments);
    va_end(arguments);
    return m->text;
}

static int transfer(Instance *m, void *data, size_t size, int sending) {
    for (char *next = data; size;) {
        size_t done = m->child.running ? child_transfer(&m->child, next, size, sending) : 0;
        if (!done) return 0;
        next += done;
        size -= done;
    }
    return 1;
}

static const char *lost(Instance *m) {
    child_stop(&m->child);
    if (m->count) return "The controller's process has ended.";
    return written(m, "'%s' did not start the controller; its reason is on standard error. Set "
                      "COSIM_PYTHON to a Python that has cosim.", m->python);
}

/* Take over the values of the child's answer. The first answer has them all. */
static const char *receive(Instance *m, const char **warning) {
    struct { uint32_t status, length, first, count; } head;
    if (!transfer(m, &head, sizeof head, 0)) return lost(m);
    m->answered = 1;
    char *text = calloc((size_t)head.length + 1, 1);
    int whole = text && transfer(m, text, head.length, 0);
    if (whole) {
        size_t length = strlen(text);
        /* A traceback has its cause at the end. */
        written(m, "%s", text + (length < MAX_TEXT ? 0 : length - MAX_TEXT + 1));
        size_t rest = length < head.length ? head.length - length - 1 : 0;
        if (rest >= MAX_TEXT) rest = MAX_TEXT - 1;
        memmove(m->status, text + length + 1, rest);
        m->status[rest] = '\0';
    }
    free(text);
    if (!whole) return lost(m);
    if (head.status > 1) { /* 0 is OK, and 1 a warning. */
        child_stop(&m->child);
        return m->text;
    }
    if (!m->count) {
        free(m->message);
        if (!(m->message = calloc((size_t)HEAD + head.count, sizeof(double)))) return lost(m);
        m->values = m->message + HEAD;
        m->count = head.count;
        m->first_output = head.first;
        head.first = 0;
    }
    if ((uint64_t)head.first + head.count > m->count) return lost(m);
    if (!transfer(m, m->values + head.first, head.count * sizeof(double), 0)) return lost(m);
    if (head.status && warning) *warning = m->text;
    return NULL;
}

/* $COSIM_PYTHON; else the one that exported the FMU, if it is here; else the one on the PATH. */
static void find_python(Instance *m) {
    if (read_variable("COSIM_PYTHON", m->python)) return;
    FILE *file = open_file(written(m, "%s/python.txt", m->resources));
    if (!file || !fgets(m->python, MAX_TEXT, file)) m->python[0] = '\0';
    if (file) fclose(file);
    m->python[strcspn(m->python, "\r\n")] = '\0';
    if (!can_run(m->python)) strcpy(m->python, DEFAULT_PYTHON);
}

static const char *start_python(Instance *m, char *options) {
    child_stop(&m->child);
    m->count = 0;
    m->answered = 0;
    char *command[] = {m->python, options,      "-m",    "cosim.export.serve",
                       PROTOCOL,  m->resources, m->guid, NULL};
    const char *cause = child_start(&m->child, command);
    if (!cause) return receive(m, NULL);
    return written(m, "'%s' cannot be run: %s. Set COSIM_PYTHON to a Python that has cosim.",
                   m->python, cause);
}

/* PYTHONHOME and PYTHONPATH are mostly meant for the host's own Python, so -E ignores them. They
 * count only for a Python that does not find cosim without them. */
static const char *instance_reset(Instance *m) {
    char value[MAX_TEXT];
    find_python(m);
    const char *cause = start_python(m, "-EP");
    if (!cause || m->answered) return cause;
    int set = read_variable("PYTHONPATH", value) || read_variable("PYTHONHOME", value);
    return set ? start_python(m, "-P") : cause;
}

/* Hosts write file:/a, file:///a or file://localhost/a, with %20 for a space. */
static void path_of(const char *uri, char *path) {
    static const char *digits = "0123456789abcdefABCDEF";
    if (!strncmp(uri, "file://localhost/", 17)) uri += 16;
    else if (!strncmp(uri, "file:", 5)) uri += 5;
    size_t length = 0;
    for (; *uri && length < MAX_TEXT - 1; uri++) {
        if (*uri == '%' && strspn(uri + 1, digits) >= 2) {
            char code[] = {uri[1], uri[2], '\0'};
            path[length++] = (char)strtol(code, NULL, 16);
            uri += 2;
        } else {
            path[length++] = *uri == '\\' && ON_WINDOWS ? '/' : *uri;
        }
    }
    path[length] = '\0';
    /* Keep one slash; on Windows none before a drive, and two before a server. */
    size_t slashes = strspn(path, "/"), kept = 1;
    if (ON_WINDOWS) kept = path[slashes] && path[slashes + 1] == ':' ? 0 : 2;
    if (slashes > kept) memmove(path, path + slashes - kept, length - slashes + kept + 1);
}

static const char *instance_open(Instance *m, const char *guid, const char *resources) {
    if (!resources) return "This FMU needs the location of its resources.";
    snprintf(m->guid, MAX_TEXT, "%s", guid);
    path_of(resources, m->resources);
    return instance_reset(m);
}

static void instance_close(Instance *m) {
    child_stop(&m->child);
    free(m->message);
}

/* The child learns the time and the first values with the first step. */
static void instance_set_time(Instance *m, double time) {}
static const char *instance_initialise(Instance *m) { return NULL; }

static const char *instance_advance(Instance *m, double time, double span, const char **warning) {
    if (!m->child.running) return lost(m);
    m->message[0] = time;
    m->message[1] = span;
    if (!transfer(m, m->message, (HEAD + m->count) * sizeof(double), 1)) return lost(m);
    return receive(m, warning);
}

static const char *instance_get(Instance *m, unsigned reference, Type type, double *value) {
    if (type == INTEGER || reference >= m->count)
        return written(m, "No variable of this type has reference %u.", reference);
    *value = type == BOOLEAN ? m->values[reference] != 0 : m->values[reference];
    return NULL;
}

/* The one string is the last variable. */
static const char *instance_get_string(Instance *m, unsigned reference, const char **value) {
    if (reference + 1 != m->count) return written(m, "No string has reference %u.", reference);
    *value = m->status;
    return NULL;
}

static const char *instance_set(Instance *m, unsigned reference, Type type, double value) {
    if (type == INTEGER || reference >= m->first_output)
        return written(m, "No input of this type has reference %u.", reference);
    m->values[reference] = type == BOOLEAN ? value != 0 : value;
    return NULL;
}

#endif
