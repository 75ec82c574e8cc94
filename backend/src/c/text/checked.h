#define VLISP_CHECKED
_Noreturn void vlisp_fault(word message, word where);
word vlisp_checked_make_vector(word count, word fill, word where);
void vlisp_checked_deallocate(word vector, word where);
void vlisp_register_block(word start, word bytes);
void vlisp_check_access(word base, word address, word bytes, word where);
void vlisp_check_words(word base, word count, word where);
void vlisp_check_string(word string, word where);
void vlisp_check_input_port(word port, word where), vlisp_check_output_port(word port, word where);
void vlisp_check_argument_index(word index, word where), vlisp_check_stack(word where);

/* Written after each call, lest an endless recursion become a loop that never overflows. */
volatile char vlisp_returned;
