/* The runtime, on the C library. */
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The most memory that the program may use, below 2 GiB. It takes less if it cannot have that. */
#ifndef VLISP_ARENA_BYTES
#define VLISP_ARENA_BYTES 0x7ff00000
#endif

enum { VLISP_FAULT = 70 };
#define TEXT(address) ((const char *)POINTER(address))

/* A port is an index into this table. Entry 0 is the null port. */
static struct vlisp_port {
    FILE *file; /* null if the port is closed */
    int is_output;
} *vlisp_ports;
static word vlisp_port_count;

static word vlisp_argument_count, vlisp_arguments;

/* Where the stack of the running thread starts. */
static uintptr_t vlisp_stack_base;

/* Lost output must not look like success. */
static int vlisp_flush(word status)
{
    if (fflush(NULL) == 0)
        return status & 255;
    fprintf(stderr, "error: cannot write: %s\n", strerror(errno));
    return status & 255 ? status & 255 : VLISP_FAULT;
}

void vlisp_exit(word status)
{
    exit(vlisp_flush(status));
}

void vlisp_err(word status, word message, word where)
{
    status = vlisp_flush(status);
    fprintf(stderr, "%s\nat %s\n", TEXT(message), TEXT(where));
    exit(status);
}

/* `where` is a source position, or 0. */
static _Noreturn void vlisp_fail(word where, const char *format, ...)
{
    va_list arguments;
    vlisp_flush(VLISP_FAULT);
    fprintf(stderr, "%s: ", where ? TEXT(where) : "error");
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(VLISP_FAULT);
}

static void *vlisp_resize(void *table, size_t bytes)
{
    table = realloc(table, bytes);
    if (!table)
        vlisp_fail(0, "out of memory");
    return table;
}

/* The heap. A vector follows a word that holds its class, and the classes come four to each
 * doubling of size. A deallocated vector serves the next one of its class. */
enum { VLISP_CLASSES = 112 };
static word vlisp_top, vlisp_end, vlisp_free[VLISP_CLASSES];

/* Until the heap is this large, nothing is reused, so that late accesses are caught. */
#ifdef VLISP_CHECKED
#define VLISP_REUSE_FROM (vlisp_end / 64)
#else
#define VLISP_REUSE_FROM 0
#endif

static word vlisp_class_words(word class)
{
    return (4 + class % 4) << class / 4;
}

static word vlisp_allocate(word count, word fill, word where)
{
    if ((sword)count < 0)
        vlisp_fail(where, "cannot make a vector of negative size %" PRId32, (sword)count);
    word class = 0;
    while (class + 1 < VLISP_CLASSES && vlisp_class_words(class) <= count)
        class++;
    word vector = vlisp_free[class], words = vlisp_class_words(class);
    int has_room = count < words && words <= (vlisp_end - vlisp_top) / 4;
    if (vector && (vlisp_top > VLISP_REUSE_FROM || !has_room)) {
        vlisp_free[class] = WORD(vector);
        memset(POINTER(vector), 0, 4 * count);
    } else if (has_room) {
        WORD(vlisp_top) = class;
        vector = vlisp_top + 4;
        vlisp_top += 4 * words;
    } else {
        vlisp_fail(where, "out of memory for a vector of %" PRIu32 " words", count);
    }
    for (word i = 0; fill && i < count; i++)
        WORD(vector + 4 * i) = fill;
    return vector;
}

word vlisp_make_vector(word count, word fill)
{
    return vlisp_allocate(count, fill, 0);
}

void vlisp_deallocate(word vector)
{
    if (vector) {
        WORD(vector) = vlisp_free[WORD(vector - 4)];
        vlisp_free[WORD(vector - 4)] = vector;
    }
}

word vlisp_string_length(word string)
{
    return (word)strlen(TEXT(string));
}

/* The border with C. */

void *vlisp_pointer_of(word address)
{
    return address ? POINTER(address) : NULL;
}

static int vlisp_is_foreign(const void *pointer)
{
    return pointer && (uintptr_t)pointer - (uintptr_t)vlisp_arena > vlisp_end;
}

word vlisp_address_of(const void *pointer)
{
    if (vlisp_is_foreign(pointer))
        vlisp_fail(0, "C gave an address outside the arena: allocate with vlisp_make_vector");
    return pointer ? (word)((const unsigned char *)pointer - vlisp_arena) : 0;
}

/* Copies a string that lies outside the arena. */
word vlisp_string_of(const char *string)
{
    if (!vlisp_is_foreign(string))
        return vlisp_address_of(string);
    size_t bytes = strlen(string) + 1;
    word copy = vlisp_make_vector(bytes > vlisp_end ? vlisp_end : (word)(bytes + 3) / 4, 0);
    memcpy(POINTER(copy), string, bytes);
#ifdef VLISP_CHECKED
    vlisp_register_block(copy, (word)bytes);
#endif
    return copy;
}

/* Ports. A read or a write that fails ends the program. */

static word vlisp_new_port(FILE *file, int is_output)
{
    word port = vlisp_port_count < 4 ? vlisp_port_count : 4;
    while (port < vlisp_port_count && vlisp_ports[port].file)
        port++;
    if (port == vlisp_port_count)
        vlisp_ports = vlisp_resize(vlisp_ports, ++vlisp_port_count * sizeof *vlisp_ports);
    vlisp_ports[port] = (struct vlisp_port){file, is_output};
    return port;
}

word vlisp_open_input_file(word name)
{
    FILE *file = fopen(TEXT(name), "rb");
    return file ? vlisp_new_port(file, 0) : 0;
}

word vlisp_open_output_file(word name)
{
    FILE *file = fopen(TEXT(name), "wb");
    return file ? vlisp_new_port(file, 1) : 0;
}

static FILE *vlisp_file(word port, int is_output, word where)
{
    if (!port)
        vlisp_fail(where, "this is the null port: its file could not be opened");
    if (port >= vlisp_port_count || !vlisp_ports[port].file)
        vlisp_fail(where, "this port is not open");
    if (vlisp_ports[port].is_output != is_output)
        vlisp_fail(where, "this is not an %s port", is_output ? "output" : "input");
    return vlisp_ports[port].file;
}

static word vlisp_written(int succeeded)
{
    if (!succeeded)
        vlisp_fail(0, "cannot write: %s", strerror(errno));
    return 0;
}

static FILE *vlisp_output(word port)
{
    /* The two streams often go to one place, and should arrive there in order. */
    if (port == vlisp_stderr)
        vlisp_written(fflush(stdout) == 0);
    return vlisp_file(port, 1, 0);
}

word vlisp_force_output(word port)
{
    return vlisp_written(fflush(vlisp_output(port)) == 0);
}

word vlisp_close_port(word port)
{
    if (port >= vlisp_port_count || !vlisp_ports[port].file)
        return 0;
    struct vlisp_port closed = vlisp_ports[port];
    vlisp_ports[port].file = NULL;
    if (port <= vlisp_stderr)
        return vlisp_written(!closed.is_output || fflush(closed.file) == 0);
    return vlisp_written(fclose(closed.file) == 0 || !closed.is_output);
}

word vlisp_write_char(word character, word port)
{
    return vlisp_written(putc(character & 255, vlisp_output(port)) != EOF);
}

word vlisp_write_int(word number, word port)
{
    return vlisp_written(fprintf(vlisp_output(port), "%" PRId32, (sword)number) > 0);
}

word vlisp_write_string(word string, word port)
{
    return vlisp_written(fputs(TEXT(string), vlisp_output(port)) != EOF);
}

word vlisp_write_image(word words, word count, word port)
{
    if ((sword)count <= 0)
        return 0;
    vlisp_written(fwrite(POINTER(words), 4, count, vlisp_output(port)) == count);
    return count;
}

static word vlisp_read(FILE *file, word result)
{
    if (ferror(file))
        vlisp_fail(0, "cannot read: %s", strerror(errno));
    return result;
}

word vlisp_read_char(word port)
{
    FILE *file = vlisp_file(port, 0, 0);
    int character = getc(file);
    return character == EOF ? vlisp_read(file, -1u) : (word)character;
}

word vlisp_peek_char(word port)
{
    word character = vlisp_read_char(port);
    if (character != -1u)
        ungetc(character, vlisp_ports[port].file);
    return character;
}

word vlisp_read_image(word words, word count, word port)
{
    FILE *file = vlisp_file(port, 0, 0);
    return (sword)count <= 0 ? 0 : vlisp_read(file, (word)fread(POINTER(words), 4, count, file));
}

word vlisp_command_line_count(void)
{
    return vlisp_argument_count;
}

word vlisp_command_line_ref(word index)
{
    return WORD(vlisp_arguments + 4 * index);
}

int main(int count, char **arguments)
{
    vlisp_stack_base = (uintptr_t)&count;
    vlisp_top = STRINGS + sizeof vlisp_strings;
    for (vlisp_end = VLISP_ARENA_BYTES; vlisp_end > vlisp_top; vlisp_end /= 2)
        if ((vlisp_arena = calloc(vlisp_end, 1)))
            break;
    if (!vlisp_arena)
        vlisp_fail(0, "out of memory");
    memcpy(POINTER(STRINGS), &vlisp_strings, sizeof vlisp_strings);

    vlisp_new_port(NULL, 0);
    vlisp_new_port(stdin, 0);
    vlisp_new_port(stdout, 1);
    vlisp_new_port(stderr, 1);
    vlisp_argument_count = count;
    vlisp_arguments = vlisp_make_vector(count, 0);
    for (int i = 0; i < count; i++)
        WORD(vlisp_arguments + 4 * i) = vlisp_string_of(arguments[i]);
    vlisp_exit(vlisp_main());
}
