/* Opening and closing files. The memory of a closed file serves the next one that is opened. */
#include "built_in.h"
#include "heap.h"
#include "platform.h"
#include "port.h"

enum { NAME_BYTES = 256, NO_DESCRIPTOR = INT32_MAX };

struct file {
    struct port port;
    char name[NAME_BYTES]; /* a copy, for messages */
    byte buffer[PORT_BUFFER_BYTES];
};

static struct port *closed_files;

static struct file *new_file(void)
{
    struct port *spare = closed_files;
    if (!spare)
        return vlisp_allocate(sizeof(struct file));
    closed_files = spare->link;
    return (struct file *)spare;
}

static struct port *new_port(const char *name, enum port_state state, int descriptor)
{
    struct file *file = new_file();
    if (!file)
        return NULL;
    size_t length = 0;
    for (; length < NAME_BYTES - 1 && name[length]; length++)
        file->name[length] = name[length];
    file->name[length] = '\0';
    file->port = (struct port){
        .next = file->buffer,
        .buffer = file->buffer,
        .state = state,
        .descriptor = descriptor,
        .name = file->name,
        .link = vlisp_open_ports,
    };
    return vlisp_open_ports = &file->port;
}

static struct port *open_file(const char *name, enum port_state state)
{
    int descriptor = vlisp_os_open(name, state != READING);
    if (descriptor < 0)
        return NULL;
    struct port *port = new_port(name, state, descriptor);
    if (!port)
        vlisp_os_close(descriptor);
    return port;
}

/* An embedded file is its own buffer. */
struct port *vlisp_open_input_file(const char *name)
{
    const struct embedded_file *embedded = vlisp_find_embedded_file(name);
    if (!embedded)
        return open_file(name, READING);
    struct port *port = new_port(name, READING_AT_END, NO_DESCRIPTOR);
    if (port) {
        port->next = (byte *)embedded->name + embedded->name_bytes;
        port->read_end = port->next + embedded->content_bytes;
    }
    return port;
}

struct port *vlisp_open_output_file(const char *name)
{
    return open_file(name, WRITING_UNDECIDED);
}

static void retire_file(struct port *port)
{
    struct port **link = &vlisp_open_ports;
    while (*link != port)
        link = &(*link)->link;
    *link = port->link;
    port->link = closed_files;
    closed_files = port;
}

int vlisp_close_port(struct port *port)
{
    if (port->state == CLOSED)
        return 0;
    bool was_output = is_output(port);
    vlisp_force_output(port);
    port->state = CLOSED;
    port->read_end = port->write_end = NULL;
    /* The standard descriptors stay open, so that no file can take their place. */
    if (port->descriptor <= STANDARD_ERROR)
        return 0;
    retire_file(port);
    if (port->descriptor == NO_DESCRIPTOR)
        return 0;
    /* Some file systems reveal only now that a write has failed. */
    int error = vlisp_os_close(port->descriptor);
    if (error && was_output)
        vlisp_port_error("write to ", port, vlisp_os_error_text(error));
    return 0;
}
