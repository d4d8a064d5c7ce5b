/* cosim's controller as an FMI 2 co-simulation FMU.
 *
 * Each instance starts a Python process that holds the controller. This file keeps the values of
 * the variables, and sends them there at every step; cosim/export/serve.py describes the messages.
 * Nothing here depends on the controller or the building.
 */
#define _GNU_SOURCE
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fmi2Functions.h"

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#endif

#define PROTOCOL "1"
#define CHILD_FD 3
#define TEXT 4096
#define HEAD 2 /* The time and the step size travel before the values. */

typedef struct {
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[TEXT], guid[TEXT], resources[TEXT], python[TEXT];
    pid_t child;
    int socket;
    double *message, *values;
    uint32_t count, first_output;
} Instance;

static fmi2Status say(Instance *m, fmi2Status status, const char *format, ...) {
    char text[2 * TEXT], escaped[4 * TEXT], *to = escaped;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    /* The logger takes a format, in which FMI also gives '#' a meaning. */
    for (const char *from = text; *from; *to++ = *from++)
        if (*from == '%' || *from == '#') *to++ = *from;
    *to = '\0';
    const char *category = status == fmi2Warning ? "logStatusWarning" : "logStatusError";
    if (m->logger) m->logger(m->environment, m->name, status, category, escaped);
    return status;
}

static int transfer(Instance *m, void *data, size_t size, int sending) {
    for (char *next = data; size;) {
        ssize_t done = sending ? send(m->socket, next, size, MSG_NOSIGNAL)
                               : recv(m->socket, next, size, 0);
        if (done < 0 && errno == EINTR) continue;
        if (done <= 0) return 0;
        next += done;
        size -= (size_t)done;
    }
    return 1;
}

static void stop_child(Instance *m) {
    if (m->socket >= 0) close(m->socket);
    /* It keeps nothing on disk. A host may have reaped it, and then its id is not ours to use. */
    if (m->child > 0 && waitpid(m->child, NULL, WNOHANG) == 0) {
        kill(m->child, SIGKILL);
        while (waitpid(m->child, NULL, 0) < 0 && errno == EINTR) continue;
    }
    m->socket = -1;
    m->child = 0;
}

static fmi2Status lost(Instance *m) {
    stop_child(m);
    if (m->count) return say(m, fmi2Error, "The controller's process has ended.");
    return say(m, fmi2Error,
               "'%s' did not start the controller; its reason is on standard error. Install cosim "
               "for it, or set COSIM_PYTHON to a Python that has cosim.", m->python);
}

/* Log the child's answer, and take over its values. The first answer has them all. */
static fmi2Status receive(Instance *m) {
    struct { uint32_t status, length, first, count; } head;
    if (!transfer(m, &head, sizeof head, 0)) return lost(m);
    char *text = calloc((size_t)head.length + 1, 1);
    int whole = text && transfer(m, text, head.length, 0);
    if (whole && head.length) say(m, (fmi2Status)head.status, "%s", text);
    free(text);
    if (!whole) return lost(m);
    if (head.status > fmi2Warning) {
        stop_child(m);
        return fmi2Error;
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
    return (fmi2Status)head.status;
}

/* $COSIM_PYTHON; else the one that exported the FMU, if it is here; else python3 on the PATH. */
static void find_python(Instance *m) {
    const char *named = getenv("COSIM_PYTHON");
    if (named && *named) {
        snprintf(m->python, TEXT, "%s", named);
        return;
    }
    char path[2 * TEXT];
    snprintf(path, sizeof path, "%s/python.txt", m->resources);
    FILE *file = fopen(path, "r");
    if (!file || !fgets(m->python, TEXT, file)) m->python[0] = '\0';
    if (file) fclose(file);
    m->python[strcspn(m->python, "\r\n")] = '\0';
    if (access(m->python, X_OK)) strcpy(m->python, "python3");
}

static fmi2Status start_child(Instance *m) {
    int ends[2];
    m->count = 0;
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends))
        return say(m, fmi2Error, "No socket for the controller: %s.", strerror(errno));
    int theirs = fcntl(ends[1], F_DUPFD_CLOEXEC, CHILD_FD + 1);
    close(ends[1]);
    fcntl(m->socket = ends[0], F_SETFD, FD_CLOEXEC);

    find_python(m);
    char *command[] = {m->python, "-P",         "-m",    "cosim.export.serve",
                       PROTOCOL,  m->resources, m->guid, NULL};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, theirs, CHILD_FD);
    int error = posix_spawnp(&m->child, m->python, &actions, NULL, command, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(theirs);
    if (!error) return receive(m);
    m->child = 0;
    stop_child(m);
    return say(m, fmi2Error, "'%s' cannot be run: %s. Set COSIM_PYTHON to a Python that has cosim.",
               m->python, strerror(error));
}

/* Hosts write file:/a, file:///a or file://localhost/a, with %20 for a space. */
static void path_of(const char *uri, char *path) {
    if (!strncmp(uri, "file://localhost/", 17)) uri += 16;
    else if (!strncmp(uri, "file:", 5)) uri += 5;
    while (uri[0] == '/' && uri[1] == '/') uri++;
    size_t length = 0;
    for (; *uri && length < TEXT - 1; uri++) {
        if (*uri == '%' && isxdigit((unsigned char)uri[1]) && isxdigit((unsigned char)uri[2])) {
            char digits[] = {uri[1], uri[2], '\0'};
            path[length++] = (char)strtol(digits, NULL, 16);
            uri += 2;
        } else {
            path[length++] = *uri;
        }
    }
    path[length] = '\0';
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String location,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Instance *m = calloc(1, sizeof *m);
    if (!m) return NULL;
    m->socket = -1;
    if (functions) {
        m->logger = functions->logger;
        m->environment = functions->componentEnvironment;
    }
    snprintf(m->name, TEXT, "%s", name ? name : "");
    snprintf(m->guid, TEXT, "%s", guid ? guid : "");
    if (type != fmi2CoSimulation || !location) {
        say(m, fmi2Error, "This FMU needs co-simulation, and the location of its resources.");
    } else {
        path_of(location, m->resources);
        if (start_child(m) == fmi2OK) return m;
    }
    fmi2FreeInstance(m);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) {
    Instance *m = c;
    if (!m) return;
    stop_child(m);
    free(m->message);
    free(m);
}

fmi2Status fmi2Reset(fmi2Component c) {
    stop_child(c);
    return start_child(c);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean no_rollback) {
    Instance *m = c;
    if (m->socket < 0) return lost(m);
    m->message[0] = time;
    m->message[1] = size;
    if (!transfer(m, m->message, (HEAD + m->count) * sizeof(double), 1)) return lost(m);
    return receive(m);
}

#define ACCESS(function, Type, limit, statement)                                                 \
    fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t n, Type value[]) { \
        Instance *m = c;                                                                         \
        for (size_t i = 0; i < n; i++) {                                                         \
            if (vr[i] >= (limit))                                                                \
                return say(m, fmi2Error, #function " cannot take value reference %u.", vr[i]);   \
            statement;                                                                           \
        }                                                                                        \
        return fmi2OK;                                                                           \
    }

ACCESS(fmi2GetReal, fmi2Real, m->count, value[i] = m->values[vr[i]])
ACCESS(fmi2SetReal, const fmi2Real, m->first_output, m->values[vr[i]] = value[i])
ACCESS(fmi2GetBoolean, fmi2Boolean, m->count, value[i] = m->values[vr[i]] != 0)
ACCESS(fmi2SetBoolean, const fmi2Boolean, m->first_output, m->values[vr[i]] = value[i] != 0)

/* What needs no work, and what this FMU does not offer. */

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

#define IDLE(function, ...) \
    fmi2Status function(__VA_ARGS__) { return fmi2OK; }
#define ABSENT(function, ...) \
    fmi2Status function(__VA_ARGS__) { return say(c, fmi2Error, #function " is not supported."); }
#define NO_SUCH(function, Type)                                                                  \
    fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t n, Type value[]) { \
        return n ? say(c, fmi2Error, #function ": there is no such variable.") : fmi2OK;         \
    }
#define NO_STATUS(function, Type) \
    fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Type *value) { \
        return fmi2Discard; \
    }

IDLE(fmi2SetDebugLogging, fmi2Component c, fmi2Boolean on, size_t n, const fmi2String names[])
IDLE(fmi2SetupExperiment, fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
     fmi2Real start, fmi2Boolean has_stop, fmi2Real stop)
IDLE(fmi2EnterInitializationMode, fmi2Component c)
IDLE(fmi2ExitInitializationMode, fmi2Component c)
IDLE(fmi2Terminate, fmi2Component c)

NO_SUCH(fmi2GetInteger, fmi2Integer)
NO_SUCH(fmi2SetInteger, const fmi2Integer)
NO_SUCH(fmi2GetString, fmi2String)
NO_SUCH(fmi2SetString, const fmi2String)

NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)

ABSENT(fmi2CancelStep, fmi2Component c)
ABSENT(fmi2GetFMUstate, fmi2Component c, fmi2FMUstate *state)
ABSENT(fmi2SetFMUstate, fmi2Component c, fmi2FMUstate state)
ABSENT(fmi2FreeFMUstate, fmi2Component c, fmi2FMUstate *state)
ABSENT(fmi2SerializedFMUstateSize, fmi2Component c, fmi2FMUstate state, size_t *size)
ABSENT(fmi2SerializeFMUstate, fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
ABSENT(fmi2DeSerializeFMUstate, fmi2Component c, const fmi2Byte bytes[], size_t size,
       fmi2FMUstate *state)
ABSENT(fmi2GetDirectionalDerivative, fmi2Component c, const fmi2ValueReference unknowns[],
       size_t n_unknowns, const fmi2ValueReference knowns[], size_t n_knowns, const fmi2Real seed[],
       fmi2Real result[])
ABSENT(fmi2SetRealInputDerivatives, fmi2Component c, const fmi2ValueReference vr[], size_t n,
       const fmi2Integer order[], const fmi2Real value[])
ABSENT(fmi2GetRealOutputDerivatives, fmi2Component c, const fmi2ValueReference vr[], size_t n,
       const fmi2Integer order[], fmi2Real value[])
