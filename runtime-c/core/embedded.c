/* Finding an embedded file. */
#include "built_in.h"

static bool same_text(const char *a, const char *b)
{
    for (; *a == *b; a++, b++)
        if (!*a)
            return true;
    return false;
}

const struct embedded_file *vlisp_find_embedded_file(const char *name)
{
    const struct embedded_file *file = &vlisp_embedded_files;
    while (file && file->name_bytes) {
        if (same_text(file->name, name))
            return file;
        size_t padded = (file->content_bytes + sizeof(word) - 1) & -sizeof(word);
        file = (const struct embedded_file *)(file->name + file->name_bytes + padded);
    }
    return NULL;
}
