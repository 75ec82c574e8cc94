/* A tail call that may be part of a cycle is noted here, and made by the nearest trampoline. */
static struct {
    word procedure, count, arguments[MOST_ARGUMENTS];
} vlisp_next;

static word vlisp_bounce(word procedure, word count)
{
    vlisp_next.procedure = procedure;
    vlisp_next.count = count;
    return 0;
}

word vlisp_trampoline(word result)
{
    for (word procedure; (procedure = vlisp_next.procedure);) {
        vlisp_next.procedure = 0;
        switch (vlisp_next.count) {
        CASES
        }
    }
    return result;
}
