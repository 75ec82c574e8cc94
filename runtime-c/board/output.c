/* Writing to ports. Nothing is buffered, so that a crash loses nothing and no RAM is spent. */
#include "board.h"
#include "port.h"
#include "report.h"

struct port vlisp_stdout = {.state = WRITING_THROUGH, .descriptor = STANDARD_OUTPUT, .name = "standard output"};
struct port vlisp_stderr = {.state = WRITING_THROUGH, .descriptor = STANDARD_ERROR, .name = "standard error"};
struct port *vlisp_open_ports = &vlisp_stdout;

void vlisp_report(const char *text)
{
    while (*text)
        vlisp_console_put(STANDARD_ERROR, *text++);
}

static int descriptor_of(const struct port *port)
{
    if (!is_output(port)) {
        vlisp_report("error: not an output port\n");
        vlisp_os_exit(STATUS_FAULT);
    }
    return port->descriptor;
}

int vlisp_write_all(int descriptor, const void *bytes, size_t count)
{
    for (const byte *next = bytes; count--;)
        vlisp_console_put(descriptor, *next++);
    return 0;
}

int vlisp_write_char(int character, struct port *port)
{
    vlisp_console_put(descriptor_of(port), character);
    return 0;
}

int vlisp_write_string(const char *string, struct port *port)
{
    while (*string)
        vlisp_write_char(*string++, port);
    return 0;
}

int vlisp_write_image(const word *words, int count, struct port *port)
{
    if (count <= 0)
        return 0;
    vlisp_write_all(descriptor_of(port), words, count * sizeof(word));
    return count;
}

int vlisp_force_output(struct port *port)
{
    (void)port;
    return 0;
}

int vlisp_flush_ports(int status)
{
    return status;
}
