/* The files and arguments that vlispc puts into an executable. src/built_in.rs writes them.
 * The symbols are weak, because a link by GNU ld has none of them. */
#ifndef BUILT_IN_H
#define BUILT_IN_H

#include "vlisp.h"

/* The name is followed by the contents. Each is padded to a whole word. */
struct embedded_file {
    uint32_t name_bytes; /* with the padding; 0 after the last file */
    uint32_t content_bytes; /* without */
    char name[];
};

extern const struct embedded_file vlisp_embedded_files __attribute__((weak));

/* The file of exactly this name, or null. */
const struct embedded_file *vlisp_find_embedded_file(const char *name);

/* They come after the program's name, and before any arguments that it is given when it runs. */
extern const struct {
    int count;
    char strings[]; /* one after another */
} vlisp_built_in_arguments __attribute__((weak));

#endif
