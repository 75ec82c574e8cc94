/* Buffered ports.
 *
 * Reading takes bytes from `next` up to `read_end`, and writing stores them from `next` up to
 * `write_end`. A limit that does not apply is null, so that one comparison sends every unusual
 * case down the slow path: a full or empty buffer, a terminal, a closed port, the wrong direction. */
#ifndef PORT_H
#define PORT_H

#include "vlisp.h"

#ifdef VLISP_BOARD
enum { PORT_BUFFER_BYTES = 64 }; /* for console input, which is all that a board buffers */
#else
enum { PORT_BUFFER_BYTES = 4096 };
#endif

enum port_state {
    CLOSED,
    READING,
    READING_AT_END, /* for good, even on a terminal, once the buffer is empty */
    WRITING_UNDECIDED, /* the first write picks one of the next two */
    WRITING_BLOCKS,
    WRITING_LINES,
    WRITING_THROUGH,
};

struct port {
    byte *next, *read_end, *write_end;
    byte *buffer;
    enum port_state state;
    int descriptor;
    const char *name;
    struct port *link;
};

/* Standard output and the open files. */
extern struct port *vlisp_open_ports;

static inline bool is_input(const struct port *port)
{
    return port->state == READING || port->state == READING_AT_END;
}

static inline bool is_output(const struct port *port)
{
    return port->state >= WRITING_UNDECIDED;
}

/* Returns 0 or an error code. */
int vlisp_write_all(int descriptor, const void *bytes, size_t count);
/* Returns the status to exit with: lost output must not look like success. */
int vlisp_flush_ports(int status);
/* Reports "cannot ACTION NAME: CAUSE". */
__attribute__((cold)) void vlisp_report_port(const char *action, const struct port *port,
                                             const char *cause);
/* Reports the same, and exits. */
__attribute__((cold)) _Noreturn void vlisp_port_error(const char *action, const struct port *port,
                                                      const char *cause);

#endif
