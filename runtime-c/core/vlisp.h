/* What compiled PreScheme calls. Every argument and result is one 32-bit word, passed by the
 * platform's C convention. A `where` is a source position, "FILE:LINE:COLUMN". */
#ifndef VLISP_H
#define VLISP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int32_t __attribute__((may_alias)) word;
typedef unsigned char byte;
struct port;

/* Defined by the compiled program. Its defined variables lie between the two symbols. */
int vlisp_main(void);
extern word vlisp_globals[], vlisp_globals_end[];

_Noreturn void vlisp_exit(int status);
_Noreturn void vlisp_err(int status, const char *message, const char *where);
int vlisp_command_line_count(void);
const char *vlisp_command_line_ref(int index);
int vlisp_string_length(const char *string);

word *vlisp_make_vector(int count, word fill);
void vlisp_deallocate(void *vector);

extern struct port vlisp_stdin, vlisp_stdout, vlisp_stderr;
struct port *vlisp_open_input_file(const char *name);
struct port *vlisp_open_output_file(const char *name);
int vlisp_close_port(struct port *port);
int vlisp_read_char(struct port *port);
int vlisp_peek_char(struct port *port);
int vlisp_read_image(word *words, int count, struct port *port);
int vlisp_write_char(int character, struct port *port);
int vlisp_write_int(int number, struct port *port);
int vlisp_write_string(const char *string, struct port *port);
int vlisp_write_image(const word *words, int count, struct port *port);
int vlisp_force_output(struct port *port);

/* Only code for a CPU that lacks the instructions calls these. Its file in cpu/ defines them. */
word vlisp_multiply(word a, word b);
word vlisp_divide(word dividend, word divisor);
word vlisp_remainder(word dividend, word divisor);
uint32_t vlisp_divide_unsigned(uint32_t dividend, uint32_t divisor);
uint32_t vlisp_remainder_unsigned(uint32_t dividend, uint32_t divisor);

/* Only threaded programs call these. The root thread's id is 0. */
typedef word thread_entry(word procedure, word argument);
int vlisp_create_thread(thread_entry *entry, word procedure, word argument);
word vlisp_join_thread(int id);
_Noreturn void vlisp_exit_thread(word answer);
/* May switch threads. Returns how many switch points to pass before the next call. */
int vlisp_poll(void);

/* Only --checked programs call these. Each returns only if all is well. */
_Noreturn void vlisp_fault(const char *message, const char *where);
void vlisp_register_block(const void *start, size_t bytes);
word *vlisp_checked_make_vector(int count, word fill, const char *where);
void vlisp_checked_deallocate(void *vector, const char *where);
void vlisp_check_access(uintptr_t base, uintptr_t address, size_t bytes, const char *where);
void vlisp_check_words(uintptr_t base, int count, const char *where);
void vlisp_check_string(const char *string, const char *where);
void vlisp_check_input_port(const struct port *port, const char *where);
void vlisp_check_output_port(const struct port *port, const char *where);
void vlisp_check_argument_index(int index, const char *where);
void vlisp_check_stack(const char *where);
void vlisp_check_thread(int id, const char *where);

#endif
