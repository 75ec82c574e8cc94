/* The heap: a row of chunks, and above them memory that has never been used.
 *
 * A chunk is a header word followed by its contents, which are 8-aligned. The header holds the
 * chunk's size and two flags. The word at `top` acts as the header of an empty chunk in use.
 * heap.c only takes from the top; reuse.c, which is linked only if something is freed, keeps
 * the free chunks. */
#ifndef HEAP_H
#define HEAP_H

#include "vlisp.h"

struct chunk {
    size_t header;
    struct chunk *next, *previous; /* only while it is free */
};

enum {
    HEADER_BYTES = sizeof(size_t),
    CHUNK_ALIGNMENT = 8,
    SMALLEST_CHUNK = 16, /* a free chunk also ends in a copy of its size */
    LARGEST_VECTOR = 0x1ff00000, /* in words; no size computed from it overflows */
};

extern struct heap {
    uintptr_t top;
    size_t room; /* bytes above the header at the top */
    /* Returns the zeroed contents of a free chunk, or null. Null itself until a chunk is freed. */
    void *(*reuse)(size_t size);
} vlisp_heap;

/* Moves the top up by `size` bytes, if there is that much memory. */
bool vlisp_advance_top(size_t size);

/* Returns zeroed memory, or null. */
void *vlisp_allocate(size_t bytes);
/* Returns a vector of `count` words that follows `prefix_bytes` zeroed bytes, or stops with a fault. */
word *vlisp_allocate_vector(int count, word fill, size_t prefix_bytes, const char *where);
void vlisp_fill_words(word *words, size_t count, word fill);

#endif
