/* A child process on Windows. It talks over its standard input and output. Texts are in UTF-8. */
#define WIN32_LEAN_AND_MEAN
#define _CRT_SECURE_NO_WARNINGS
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BOOLEAN WINDOWS_BOOLEAN /* The shell has a name of that spelling. */
#include <windows.h>
#undef BOOLEAN

#define ON_WINDOWS 1
#define DEFAULT_PYTHON "python"
#define LINE (4 * MAX_TEXT)

typedef struct {
    int running;
    HANDLE process, requests, answers;
    char cause[256];
} Child;

static WCHAR *widened(const char *text, WCHAR *wide, int size) {
    if (!MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, size)) wide[0] = 0;
    return wide;
}

static void release(HANDLE handle) {
    if (handle) CloseHandle(handle);
}

/* Returns NULL, or why the command cannot be run. Its words hold no quotation marks. */
static const char *child_start(Child *child, char *const command[]) {
    char line[LINE] = "";
    WCHAR wide[LINE];
    for (size_t length = 0; *command; command++, length = strlen(line))
        snprintf(line + length, LINE - length, "%s\"%s\"", length ? " " : "", *command);

    STARTUPINFOW start = {.cb = sizeof start, .dwFlags = STARTF_USESTDHANDLES};
    PROCESS_INFORMATION made = {0};
    HANDLE self = GetCurrentProcess();
    child->requests = child->answers = NULL;
    DuplicateHandle(self, GetStdHandle(STD_ERROR_HANDLE), self, &start.hStdError, 0, TRUE,
                    DUPLICATE_SAME_ACCESS);
    /* A host that has no console would otherwise open a window for the child. */
    DWORD flags = GetConsoleCP() ? 0 : CREATE_NO_WINDOW;
    child->running =
        CreatePipe(&start.hStdInput, &child->requests, NULL, 0) &&
        CreatePipe(&child->answers, &start.hStdOutput, NULL, 0) &&
        SetHandleInformation(start.hStdInput, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT) &&
        SetHandleInformation(start.hStdOutput, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT) &&
        CreateProcessW(NULL, widened(line, wide, LINE), NULL, NULL, TRUE, flags, NULL, NULL, &start,
                       &made);
    DWORD error = GetLastError();
    release(start.hStdInput);
    release(start.hStdOutput);
    release(start.hStdError);
    release(made.hThread);
    child->process = made.hProcess;
    if (child->running) return NULL;
    release(child->requests);
    release(child->answers);
    if (error == ERROR_FILE_NOT_FOUND || error == ERROR_PATH_NOT_FOUND) return "it was not found";
    snprintf(child->cause, sizeof child->cause, "Windows error %lu", error);
    return child->cause;
}

/* Sends or receives some of the bytes, and returns how many: none if the child has ended. */
static size_t child_transfer(Child *child, char *data, size_t size, int sending) {
    DWORD done = 0;
    BOOL fine = sending ? WriteFile(child->requests, data, (DWORD)size, &done, NULL)
                        : ReadFile(child->answers, data, (DWORD)size, &done, NULL);
    return fine ? done : 0;
}

static void child_stop(Child *child) {
    if (!child->running) return;
    child->running = 0;
    CloseHandle(child->requests);
    CloseHandle(child->answers);
    TerminateProcess(child->process, 0); /* It keeps nothing on disk. */
    WaitForSingleObject(child->process, 5000);
    CloseHandle(child->process);
}

static int read_variable(const char *name, char value[MAX_TEXT]) {
    WCHAR key[64], wide[MAX_TEXT];
    DWORD length = GetEnvironmentVariableW(widened(name, key, 64), wide, MAX_TEXT);
    return length && length < MAX_TEXT &&
           WideCharToMultiByte(CP_UTF8, 0, wide, -1, value, MAX_TEXT, NULL, NULL);
}

static FILE *open_file(const char *path) {
    WCHAR wide[MAX_TEXT];
    return _wfopen(widened(path, wide, MAX_TEXT), L"r");
}

/* A path from another system has no drive and no server, and is not tried. */
static int can_run(const char *path) {
    WCHAR wide[MAX_TEXT];
    return path[0] != '/' &&
           GetFileAttributesW(widened(path, wide, MAX_TEXT)) != INVALID_FILE_ATTRIBUTES;
}
