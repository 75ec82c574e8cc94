/* The vectors and strings of a --checked program, indexed by address. Blocks never overlap. */
#ifndef BLOCK_H
#define BLOCK_H

#include "vlisp.h"

enum block_kind { VECTOR, STRING, DEALLOCATED };

struct block {
    uintptr_t start;
    size_t bytes;
    struct block *child[2]; /* at lower addresses, and at higher ones */
    enum block_kind kind;
    struct block *freed_next;
};

void vlisp_add_block(struct block *block);
void vlisp_remove_block(struct block *block);
/* The block that `address` points into, or else just past; or null. */
struct block *vlisp_find_block(uintptr_t address);

#endif
