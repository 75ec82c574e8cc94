/* Reading from ports. A read that fails ends the program with STATUS_FAULT. */
#include "memory.h"
#include "platform.h"
#include "port.h"

enum { END_OF_FILE = -1 };

static byte stdin_buffer[PORT_BUFFER_BYTES];

struct port vlisp_stdin = {
    .buffer = stdin_buffer,
    .state = READING,
    .descriptor = STANDARD_INPUT,
    .name = "standard input",
};

/* Reads past the buffer, which must be empty. Returns 0 at the end of the file. */
static size_t receive(struct port *port, byte *bytes, size_t count)
{
    if (!is_input(port))
        vlisp_port_error("read from ", port, "it is not open for input");
    if (port->state == READING_AT_END)
        return 0;
    /* The read may block, and a prompt must be seen before its answer can come. */
    if (port == &vlisp_stdin)
        vlisp_force_output(&vlisp_stdout);
    int received = vlisp_os_read(port->descriptor, bytes, count);
    if (received < 0)
        vlisp_port_error("read from ", port, vlisp_os_error_text(received));
    if (received == 0)
        port->state = READING_AT_END;
    return received;
}

static bool refill(struct port *port)
{
    size_t received = receive(port, port->buffer, PORT_BUFFER_BYTES);
    port->next = port->buffer;
    port->read_end = port->buffer + received;
    return received > 0;
}

static __attribute__((noinline)) int refill_and_read(struct port *port)
{
    return refill(port) ? *port->next++ : END_OF_FILE;
}

static __attribute__((noinline)) int refill_and_peek(struct port *port)
{
    return refill(port) ? *port->next : END_OF_FILE;
}

int vlisp_read_char(struct port *port)
{
    return __builtin_expect(port->next < port->read_end, 1) ? *port->next++ : refill_and_read(port);
}

int vlisp_peek_char(struct port *port)
{
    return __builtin_expect(port->next < port->read_end, 1) ? *port->next : refill_and_peek(port);
}

/* Reads up to `count` bytes, and none only at the end of the file. */
static size_t read_some(struct port *port, byte *bytes, size_t count)
{
    if (port->next >= port->read_end) {
        if (count >= PORT_BUFFER_BYTES)
            return receive(port, bytes, count);
        refill(port);
    }
    size_t buffered = port->read_end - port->next;
    if (count > buffered)
        count = buffered;
    memcpy(bytes, port->next, count);
    port->next += count;
    return count;
}

int vlisp_read_image(word *words, int count, struct port *port)
{
    size_t wanted = count > 0 ? count * sizeof(word) : 0, done = 0;
    while (done < wanted) {
        size_t received = read_some(port, (byte *)words + done, wanted - done);
        if (received == 0)
            break;
        done += received;
    }
    return done / sizeof(word);
}
