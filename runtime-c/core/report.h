/* Messages on standard error, and the ways to stop with one. */
#ifndef REPORT_H
#define REPORT_H

#include "vlisp.h"

enum { STATUS_FAULT = 70 };

/* Writes straight to standard error, and ignores a failure: there is nowhere left to report it. */
void vlisp_report(const char *text);

/* Stops with STATUS_FAULT. In `format`, %d and %x stand for the next of `first` and `second`, in
 * decimal and in hexadecimal. `where` may be null. */
__attribute__((cold)) _Noreturn void vlisp_fail(const char *where, const char *format, word first,
                                                word second);

enum { DECIMAL_BYTES = sizeof "-2147483648" };

/* Writes `number` as a string that ends with `buffer`, and returns its start. */
static inline char *format_decimal(int number, char buffer[static DECIMAL_BYTES])
{
    char *start = buffer + DECIMAL_BYTES - 1;
    *start = '\0';
    uint32_t rest = number < 0 ? -(uint32_t)number : (uint32_t)number;
    for (; rest >= 10; rest /= 10)
        *--start = '0' + rest % 10;
    *--start = '0' + rest;
    if (number < 0)
        *--start = '-';
    return start;
}

#endif
