/* Allocation. Memory from the top is still zero, so a new vector of zeros costs the same at any size. */
#include "heap.h"
#include "platform.h"
#include "report.h"

struct heap vlisp_heap;

static __attribute__((noinline)) bool make_room(size_t size)
{
    if (!vlisp_heap.top)
        vlisp_heap.top = ((vlisp_os_heap_start() + CHUNK_ALIGNMENT - 1) & -CHUNK_ALIGNMENT) + HEADER_BYTES;
    uintptr_t start = vlisp_heap.top + HEADER_BYTES;
    uintptr_t end = start + size < start ? 0 : vlisp_os_extend_heap(start + size);
    if (end)
        vlisp_heap.room = end - start;
    return end;
}

static inline void take_room(size_t size)
{
    vlisp_heap.top += size;
    vlisp_heap.room -= size;
}

bool vlisp_advance_top(size_t size)
{
    if (size > vlisp_heap.room && !make_room(size))
        return false;
    take_room(size);
    return true;
}

static inline size_t chunk_size(size_t bytes)
{
    size_t size = (bytes + HEADER_BYTES + CHUNK_ALIGNMENT - 1) & -CHUNK_ALIGNMENT;
    return size < SMALLEST_CHUNK ? SMALLEST_CHUNK : size;
}

/* There must be room for it. */
static inline void *fresh_chunk(size_t size)
{
    struct chunk *chunk = (struct chunk *)vlisp_heap.top;
    take_room(size);
    chunk->header = size;
    return (byte *)chunk + HEADER_BYTES;
}

void *vlisp_allocate(size_t bytes)
{
    size_t size = chunk_size(bytes);
    void *reused = vlisp_heap.reuse ? vlisp_heap.reuse(size) : NULL;
    if (reused)
        return reused;
    return size <= vlisp_heap.room || make_room(size) ? fresh_chunk(size) : NULL;
}

void vlisp_fill_words(word *words, size_t count, word fill)
{
    for (word *end = words + (count & 7); words != end;)
        *words++ = fill;
    for (word *end = words + (count & -8); words != end; words += 8) {
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++)
            words[i] = fill;
    }
}

__attribute__((noinline)) word *vlisp_allocate_vector(int count, word fill, size_t prefix_bytes,
                                                      const char *where)
{
    if (count < 0)
        vlisp_fail(where, "cannot make a vector of negative size %d", count, 0);
    byte *memory = count > LARGEST_VECTOR ? NULL : vlisp_allocate(prefix_bytes + count * sizeof(word));
    if (!memory)
        vlisp_fail(where, "out of memory for a vector of %d words", count, 0);
    word *vector = (word *)(memory + prefix_bytes);
    if (fill)
        vlisp_fill_words(vector, count, fill);
    return vector;
}

word *vlisp_make_vector(int count, word fill)
{
    size_t size = chunk_size(count * sizeof(word));
    if ((size_t)count <= LARGEST_VECTOR && size <= vlisp_heap.room && !fill && !vlisp_heap.reuse)
        return fresh_chunk(size);
    return vlisp_allocate_vector(count, fill, 0, NULL);
}
