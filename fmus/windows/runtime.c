/* The little that an FMU needs of a C runtime, beyond the DLLs of Windows 10 and later.
 *
 * zig would otherwise compile all of MinGW's, which takes over a minute of processor time. The
 * .def files list what is taken from each DLL. If a name is missing, that slow way is used.
 */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

int _fltused;

int _DllMainCRTStartup(void *library, unsigned long reason, void *reserved) { return 1; }
int DllMainCRTStartup(void *library, unsigned long reason, void *reserved) { return 1; }

/* The compiler calls this before it uses a large frame, with the size in a register. */
__asm__(".globl ___chkstk_ms\n___chkstk_ms: jmp __chkstk");

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    return __stdio_common_vsprintf(_CRT_INTERNAL_PRINTF_STANDARD_SNPRINTF_BEHAVIOR, text, size,
                                   format, NULL, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

int __fpclassify(double x) {
    return __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, x);
}

int __isnan(double x) { return x != x; }
