/* Freeing memory and using it again: boundary tags, with free chunks in bins by size.
 *
 * No two free chunks are neighbours. A free chunk ends in a copy of its size, and the chunk after
 * it has the flag PREVIOUS_FREE, so freeing merges in both directions in constant time. */
#include "heap.h"

enum { FREE = 1, PREVIOUS_FREE = 2 };

/* A small bin holds chunks of one size, and a large bin those between two powers of two. */
enum { SMALL_BINS = 32, SMALLEST_LARGE_CHUNK = SMALL_BINS * CHUNK_ALIGNMENT, BINS = 64 };

/* How many chunks of a large bin to try while there are other places to look. */
enum { QUICK_TRIES = 8 };

static struct chunk *bins[BINS];
static uint32_t occupied[BINS / 32]; /* a bit for each bin that holds a chunk */

static inline size_t size_of(const struct chunk *chunk)
{
    return chunk->header & -CHUNK_ALIGNMENT;
}

static inline struct chunk *offset_by(void *start, ptrdiff_t bytes)
{
    return (struct chunk *)((byte *)start + bytes);
}

/* The free chunk that ends where `chunk` begins. */
static inline struct chunk *free_before(struct chunk *chunk)
{
    return offset_by(chunk, -((word *)chunk)[-1]);
}

static inline unsigned highest_bit(uint32_t bits)
{
    unsigned index = 0;
#pragma GCC unroll 5
    for (unsigned step = 16; step; step /= 2)
        if (bits >> step) {
            bits >>= step;
            index += step;
        }
    return index;
}

static inline unsigned bin_of(size_t size)
{
    return size < SMALLEST_LARGE_CHUNK ? size / CHUNK_ALIGNMENT : SMALL_BINS + highest_bit(size);
}

static void add_free(struct chunk *chunk, size_t size)
{
    unsigned bin = bin_of(size);
    struct chunk *after = offset_by(chunk, size), *first = bins[bin];
    *chunk = (struct chunk){.header = size | FREE, .next = first};
    ((word *)after)[-1] = size;
    after->header |= PREVIOUS_FREE;
    if (first)
        first->previous = chunk;
    else
        occupied[bin / 32] |= 1u << bin % 32;
    bins[bin] = chunk;
}

static void remove_free(struct chunk *chunk)
{
    if (chunk->next)
        chunk->next->previous = chunk->previous;
    if (chunk->previous) {
        chunk->previous->next = chunk->next;
        return;
    }
    unsigned bin = bin_of(size_of(chunk));
    bins[bin] = chunk->next;
    if (!chunk->next)
        occupied[bin / 32] &= ~(1u << bin % 32);
}

static struct chunk *first_fit(unsigned bin, size_t size, size_t tries)
{
    for (struct chunk *chunk = bins[bin]; chunk && tries--; chunk = chunk->next)
        if (size_of(chunk) >= size)
            return chunk;
    return NULL;
}

static struct chunk *from_larger_bin(unsigned bin)
{
    uint32_t wanted = ~1u << bin % 32;
    for (unsigned group = bin / 32; group < BINS / 32; group++, wanted = ~0u) {
        uint32_t candidates = occupied[group] & wanted;
        if (candidates)
            return bins[32 * group + highest_bit(candidates & -candidates)];
    }
    return NULL;
}

/* Marks a chunk as in use and zeroes its first `dirty` bytes. */
static void *hand_out(struct chunk *chunk, size_t size, size_t dirty)
{
    chunk->header = size;
    word *contents = (word *)offset_by(chunk, HEADER_BYTES);
    vlisp_fill_words(contents, (dirty - HEADER_BYTES) / sizeof(word), 0);
    return contents;
}

static void *carve(struct chunk *chunk, size_t size)
{
    size_t spare = size_of(chunk) - size;
    remove_free(chunk);
    if (spare >= SMALLEST_CHUNK) {
        add_free(offset_by(chunk, size), spare);
    } else {
        size += spare;
        offset_by(chunk, size)->header &= ~PREVIOUS_FREE;
    }
    return hand_out(chunk, size, size);
}

/* The last chunk is free: it grows into new memory if it is too small. */
static void *from_last_chunk(struct chunk *top, size_t size)
{
    struct chunk *last = free_before(top);
    size_t old_size = size_of(last);
    if (old_size >= size)
        return carve(last, size);
    if (!vlisp_advance_top(size - old_size))
        return NULL;
    remove_free(last);
    return hand_out(last, size, old_size + HEADER_BYTES);
}

static void *reuse(size_t size)
{
    unsigned bin = bin_of(size);
    struct chunk *chunk = first_fit(bin, size, QUICK_TRIES);
    if (!chunk)
        chunk = from_larger_bin(bin);
    /* Search in earnest before the heap has to grow. */
    if (!chunk && size > vlisp_heap.room)
        chunk = first_fit(bin, size, SIZE_MAX);
    if (chunk)
        return carve(chunk, size);
    struct chunk *top = (struct chunk *)vlisp_heap.top;
    return top->header & PREVIOUS_FREE ? from_last_chunk(top, size) : NULL;
}

void vlisp_deallocate(void *vector)
{
    if (!vector)
        return;
    struct chunk *chunk = offset_by(vector, -HEADER_BYTES);
    size_t size = size_of(chunk);
    struct chunk *after = offset_by(chunk, size);
    if (after->header & FREE) {
        remove_free(after);
        size += size_of(after);
    }
    if (chunk->header & PREVIOUS_FREE) {
        chunk = free_before(chunk);
        remove_free(chunk);
        size += size_of(chunk);
    }
    add_free(chunk, size);
    vlisp_heap.reuse = reuse;
}
