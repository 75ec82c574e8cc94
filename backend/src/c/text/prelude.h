/* A PreScheme program in C11, written by vlispc.
 *
 * It stands alone on the C library, and an address is then an offset into one arena. With
 * -DVLISP_RUNTIME it needs no C library: an address is a pointer, which must have 32 bits, and
 * the vlisp_ functions come from the archive that `vlispc runtime` writes. */
#include <stddef.h>
#include <stdint.h>

/* Every value is one word. It is unsigned, so that arithmetic wraps. */
typedef uint32_t word;
typedef int32_t sword;
_Static_assert(~0u == UINT32_MAX, "int must have 32 bits");
_Static_assert((sword)-2u >> 1 == -1, "conversion to int must wrap, and >> must keep the sign");

#ifdef VLISP_RUNTIME
_Static_assert(sizeof(void *) == sizeof(word), "VLISP_RUNTIME needs pointers of 32 bits");
extern struct port vlisp_stdin, vlisp_stdout, vlisp_stderr;
#define POINTER(address) ((void *)(uintptr_t)(address))
#define TO_C(address) POINTER(address)
#define FROM_C(pointer) ((word)(uintptr_t)(pointer))
#define STRING_FROM_C(pointer) FROM_C(pointer)
#define STRINGS FROM_C(&vlisp_strings)
#define PORT(name) FROM_C(&name)
#else
static unsigned char *vlisp_arena;
enum { vlisp_stdin = 1, vlisp_stdout, vlisp_stderr };
void *vlisp_pointer_of(word address);
word vlisp_address_of(const void *pointer);
word vlisp_string_of(const char *string);
#define POINTER(address) ((void *)(vlisp_arena + (word)(address)))
#define TO_C(address) vlisp_pointer_of(address)
#define FROM_C(pointer) vlisp_address_of(pointer)
#define STRING_FROM_C(pointer) vlisp_string_of(pointer)
#define STRINGS 16u
#define PORT(name) ((word)name)
#endif

#define WORD(address) (*(word *)POINTER(address))
#define BYTE(address) (*(unsigned char *)POINTER(address))
#define AT(type, address) (*(type *)POINTER(address))
#define STRING(name) (STRINGS + (word)offsetof(struct vlisp_strings, name))
#define PROCEDURE(name) ((word)number_of_##name)

#ifdef __GNUC__
#define UNREACHABLE __builtin_unreachable()
/* A C function is named by its symbol, which cannot clash with a keyword or a header. */
#define QUOTE(text) #text
#define PREFIXED(prefix, name) QUOTE(prefix) name
#define SYMBOL(name) __asm__(PREFIXED(__USER_LABEL_PREFIX__, name))
/* These would judge the PreScheme program, which is free to hold a fault that never runs. */
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Warray-bounds"
#pragma GCC diagnostic ignored "-Wdiv-by-zero"
#pragma GCC diagnostic ignored "-Winfinite-recursion"
#pragma GCC diagnostic ignored "-Wtautological-compare"
#pragma GCC diagnostic ignored "-Wtype-limits"
#else
#define UNREACHABLE for (;;)
#define SYMBOL(name)
#endif

word vlisp_make_vector(word count, word fill), vlisp_string_length(word string);
void vlisp_deallocate(word vector);
word vlisp_open_input_file(word name), vlisp_open_output_file(word name);
word vlisp_close_port(word port), vlisp_force_output(word port);
word vlisp_read_char(word port), vlisp_peek_char(word port);
word vlisp_write_char(word character, word port), vlisp_write_int(word number, word port);
word vlisp_write_string(word string, word port);
word vlisp_read_image(word words, word count, word port);
word vlisp_write_image(word words, word count, word port);
word vlisp_command_line_count(void), vlisp_command_line_ref(word index);
_Noreturn void vlisp_exit(word status);
_Noreturn void vlisp_err(word status, word message, word where);
