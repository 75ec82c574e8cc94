/* Every way out of a program. Each of them flushes the open ports. */
#include "platform.h"
#include "port.h"
#include "report.h"

void vlisp_exit(int status)
{
    vlisp_os_exit(vlisp_flush_ports(status));
}

static _Noreturn void end_report(const char *text, int status)
{
    vlisp_report(text);
    vlisp_report("\n");
    vlisp_os_exit(status);
}

void vlisp_err(int status, const char *message, const char *where)
{
    status = vlisp_flush_ports(status);
    vlisp_report(message);
    vlisp_report("\nat ");
    end_report(where, status);
}

static void begin_fault(const char *where)
{
    vlisp_flush_ports(STATUS_FAULT);
    vlisp_report(where ? where : "error");
    vlisp_report(": ");
}

void vlisp_fault(const char *message, const char *where)
{
    begin_fault(where);
    end_report(message, STATUS_FAULT);
}

static void report_number(char notation, word number)
{
    char digits[DECIMAL_BYTES] = "0x00000000";
    if (notation == 'd') {
        vlisp_report(format_decimal(number, digits));
        return;
    }
    char *digit = digits + 9;
    for (uint32_t rest = number; rest; rest >>= 4)
        *digit-- = "0123456789abcdef"[rest & 15];
    vlisp_report(digits);
}

void vlisp_fail(const char *where, const char *format, word first, word second)
{
    begin_fault(where);
    while (*format) {
        size_t plain = 0;
        while (format[plain] && format[plain] != '%')
            plain++;
        vlisp_write_all(STANDARD_ERROR, format, plain);
        format += plain;
        if (*format) {
            report_number(format[1], first);
            first = second;
            format += 2;
        }
    }
    end_report("", STATUS_FAULT);
}
