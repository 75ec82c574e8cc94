word vlisp_create_thread(word entry(word, word), word procedure, word argument);
word vlisp_join_thread(word id), vlisp_poll(void);
_Noreturn void vlisp_exit_thread(word answer);
void vlisp_check_thread(word id, word where);
