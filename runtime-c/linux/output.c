/* Writing to buffered ports. A write that fails ends the program with STATUS_FAULT. */
#include "linux.h"
#include "port.h"
#include "report.h"

static byte stdout_buffer[PORT_BUFFER_BYTES];

struct port vlisp_stdout = {
    .next = stdout_buffer,
    .buffer = stdout_buffer,
    .state = WRITING_UNDECIDED,
    .descriptor = STANDARD_OUTPUT,
    .name = "standard output",
};

struct port vlisp_stderr = {
    .state = WRITING_THROUGH,
    .descriptor = STANDARD_ERROR,
    .name = "standard error",
};

struct port *vlisp_open_ports = &vlisp_stdout;

int vlisp_write_all(int descriptor, const void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        int written = vlisp_os_write(descriptor, (const byte *)bytes + done, count - done);
        if (written < 0)
            return written;
        done += written;
    }
    return 0;
}

void vlisp_report(const char *text)
{
    vlisp_write_all(STANDARD_ERROR, text, vlisp_string_length(text));
}

static __attribute__((noinline)) bool send(struct port *port, const void *bytes, size_t count)
{
    int error = vlisp_write_all(port->descriptor, bytes, count);
    if (error)
        vlisp_report_port("write to ", port, vlisp_os_error_text(error));
    return !error;
}

/* Empties the buffer of an output port. On failure, reports it and returns false. */
static __attribute__((noinline)) bool drain(struct port *port)
{
    if (!is_output(port))
        return true;
    size_t count = port->next - port->buffer;
    port->next = port->buffer;
    return send(port, port->buffer, count);
}

int vlisp_flush_ports(int status)
{
    for (struct port *port = vlisp_open_ports; port; port = port->link)
        if (!drain(port) && (status & 255) == 0)
            status = STATUS_FAULT;
    return status;
}

__attribute__((noinline)) int vlisp_force_output(struct port *port)
{
    if (!drain(port))
        vlisp_exit(STATUS_FAULT);
    return 0;
}

static void prepare_to_write(struct port *port)
{
    if (!is_output(port))
        vlisp_port_error("write to ", port, "it is not open for output");
    /* The two streams often go to one place, and should arrive there in order. */
    if (port == &vlisp_stderr)
        vlisp_force_output(&vlisp_stdout);
    if (port->state != WRITING_UNDECIDED)
        return;
    port->state = vlisp_os_is_terminal(port->descriptor) ? WRITING_LINES : WRITING_BLOCKS;
    if (port->state == WRITING_BLOCKS)
        port->write_end = port->buffer + PORT_BUFFER_BYTES;
}

/* The general case of every write. */
static __attribute__((noinline)) int put_bytes(const byte *bytes, size_t count, struct port *port)
{
    prepare_to_write(port);
    if (count > (size_t)(PORT_BUFFER_BYTES - (port->next - port->buffer)))
        vlisp_force_output(port);
    if (port->state == WRITING_THROUGH || count > PORT_BUFFER_BYTES) {
        if (!send(port, bytes, count))
            vlisp_exit(STATUS_FAULT);
        return 0;
    }
    bool ends_line = false;
    byte *next = port->next;
    for (const byte *end = bytes + count; bytes != end; bytes++)
        ends_line |= (*next++ = *bytes) == '\n';
    port->next = next;
    return ends_line && port->state == WRITING_LINES ? vlisp_force_output(port) : 0;
}

static __attribute__((noinline)) int put_byte(byte character, struct port *port)
{
    return put_bytes(&character, 1, port);
}

static __attribute__((noinline)) int put_string(const char *string, struct port *port)
{
    return put_bytes((const byte *)string, vlisp_string_length(string), port);
}

int vlisp_write_char(int character, struct port *port)
{
    byte *next = port->next;
    if (__builtin_expect(next >= port->write_end, 0))
        return put_byte(character, port);
    port->next = next + 1;
    *next = character;
    return 0;
}

int vlisp_write_string(const char *string, struct port *port)
{
    byte *next = port->next, *end = port->write_end;
    for (byte character; (character = *string); string++) {
        if (__builtin_expect(next >= end, 0)) {
            port->next = next;
            return put_string(string, port);
        }
        *next++ = character;
    }
    port->next = next;
    return 0;
}

int vlisp_write_image(const word *words, int count, struct port *port)
{
    if (count <= 0)
        return 0;
    put_bytes((const byte *)words, count * sizeof(word), port);
    return count;
}
