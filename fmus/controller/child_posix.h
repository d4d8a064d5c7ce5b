/* A child process on Linux or macOS. It talks over a socket, which is its file descriptor 3. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#endif

/* A write to a child that has ended must not kill the host. */
#ifdef SO_NOSIGPIPE
#define QUIETLY 0
#else
#define QUIETLY MSG_NOSIGNAL
#endif

#define ON_WINDOWS 0
#define DEFAULT_PYTHON "python3"
#define CHILD_FD 3

typedef struct {
    int running, socket;
    pid_t id;
} Child;

/* Returns NULL, or why the command cannot be run. */
static const char *child_start(Child *child, char *const command[]) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) return strerror(errno);
    int theirs = fcntl(ends[1], F_DUPFD_CLOEXEC, CHILD_FD + 1);
    close(ends[1]);
    fcntl(child->socket = ends[0], F_SETFD, FD_CLOEXEC);
#ifdef SO_NOSIGPIPE
    setsockopt(child->socket, SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#endif
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, theirs, CHILD_FD);
    int error = posix_spawnp(&child->id, command[0], &actions, NULL, command, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(theirs);
    if (error) close(child->socket);
    child->running = !error;
    return error ? strerror(error) : NULL;
}

/* Sends or receives some of the bytes, and returns how many: none if the child has ended. */
static size_t child_transfer(Child *child, char *data, size_t size, int sending) {
    ssize_t done;
    do {
        done = sending ? send(child->socket, data, size, QUIETLY)
                       : recv(child->socket, data, size, 0);
    } while (done < 0 && errno == EINTR);
    return done < 0 ? 0 : (size_t)done;
}

static void child_stop(Child *child) {
    if (!child->running) return;
    child->running = 0;
    close(child->socket);
    /* It keeps nothing on disk. A host may have reaped it, and then its id is not ours to use. */
    if (waitpid(child->id, NULL, WNOHANG) == 0) {
        kill(child->id, SIGKILL);
        while (waitpid(child->id, NULL, 0) < 0 && errno == EINTR) continue;
    }
}

static int read_variable(const char *name, char value[MAX_TEXT]) {
    const char *found = getenv(name);
    return snprintf(value, MAX_TEXT, "%s", found ? found : "") > 0;
}

static FILE *open_file(const char *path) { return fopen(path, "r"); }
static int can_run(const char *path) { return !access(path, X_OK); }
