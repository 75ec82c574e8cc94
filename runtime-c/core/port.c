/* What is the same for ports on every platform. */
#include "port.h"
#include "report.h"

void vlisp_report_port(const char *action, const struct port *port, const char *cause)
{
    const char *parts[] = {"error: cannot ", action, port->name, ": ", cause, "\n"};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        vlisp_report(parts[i]);
}

void vlisp_port_error(const char *action, const struct port *port, const char *cause)
{
    vlisp_report_port(action, port, cause);
    vlisp_exit(STATUS_FAULT);
}

int vlisp_write_int(int number, struct port *port)
{
    char digits[DECIMAL_BYTES];
    return vlisp_write_string(format_decimal(number, digits), port);
}
