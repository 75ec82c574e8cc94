/* The memory checks of --checked.
 *
 * A vector follows its own block record, so an address a little outside one vector is in no other.
 * Memory that only C knows of, its static data and its stack frames, is taken on trust. */
#include "block.h"
#include "heap.h"
#include "platform.h"
#include "report.h"

/* The bounds of recently used live blocks, by a hash of the base address that reached them. */
enum { CACHE_LINES = 256, CACHE_LINE_BYTES = 32 };
static struct bounds {
    uintptr_t start, end;
} cache[CACHE_LINES];

/* Deallocated vectors wait here before their memory is reused, so that late uses are caught. */
enum { QUARANTINE_BYTES = 1 << 20, QUARANTINES_PER_HEAP = 8 };
static struct {
    struct block *oldest, *newest;
    size_t bytes;
} quarantine;

static inline struct bounds *cache_line(uintptr_t base)
{
    return &cache[base / CACHE_LINE_BYTES % CACHE_LINES];
}

static void forget(const struct block *block)
{
    for (size_t line = 0; line < CACHE_LINES && line <= block->bytes / CACHE_LINE_BYTES + 1; line++)
        *cache_line(block->start + line * CACHE_LINE_BYTES) = (struct bounds){0, 0};
}

void vlisp_register_block(const void *start, size_t bytes)
{
    struct block *known = vlisp_find_block((uintptr_t)start);
    if (known && (uintptr_t)start - known->start < known->bytes)
        return;
    struct block *block = (struct block *)vlisp_allocate_vector(0, 0, sizeof *block, NULL) - 1;
    *block = (struct block){.start = (uintptr_t)start, .bytes = bytes, .kind = STRING};
    vlisp_add_block(block);
}

word *vlisp_checked_make_vector(int count, word fill, const char *where)
{
    word *vector = vlisp_allocate_vector(count, fill, sizeof(struct block), where);
    struct block *block = (struct block *)vector - 1;
    block->start = (uintptr_t)vector;
    block->bytes = count * sizeof(word);
    block->kind = VECTOR;
    vlisp_add_block(block);
    return vector;
}

static void quarantine_block(struct block *block)
{
    *(quarantine.oldest ? &quarantine.newest->freed_next : &quarantine.oldest) = block;
    quarantine.newest = block;
    quarantine.bytes += sizeof *block + block->bytes;
    size_t share = vlisp_os_heap_capacity() / QUARANTINES_PER_HEAP;
    while (quarantine.bytes > QUARANTINE_BYTES || quarantine.bytes > share) {
        struct block *oldest = quarantine.oldest;
        quarantine.oldest = oldest->freed_next;
        quarantine.bytes -= sizeof *oldest + oldest->bytes;
        vlisp_remove_block(oldest);
        vlisp_deallocate(oldest);
    }
}

void vlisp_checked_deallocate(void *vector, const char *where)
{
    if (!vector)
        return;
    struct block *block = vlisp_find_block((uintptr_t)vector);
    if (!block || block->start != (uintptr_t)vector || block->kind == STRING)
        vlisp_fail(where, "cannot deallocate %x: no live vector starts there", (word)vector, 0);
    if (block->kind == DEALLOCATED)
        vlisp_fault("this vector has already been deallocated", where);
    block->kind = DEALLOCATED;
    forget(block);
    quarantine_block(block);
}

static bool belongs_to_c(uintptr_t address)
{
    byte here;
    return vlisp_os_is_static(address)
        || (address > (uintptr_t)&here && address < (uintptr_t)vlisp_stack_base);
}

/* The live block that an access must stay within, or null if the memory belongs to C. */
static struct block *block_for(uintptr_t base, uintptr_t address, const char *where)
{
    struct block *block = vlisp_find_block(base);
    if (!block)
        block = vlisp_find_block(address);
    if (!block && base == 0)
        vlisp_fault("access through the null pointer", where);
    if (!block && !belongs_to_c(address))
        vlisp_fail(where, "address %x is outside every live vector", address, 0);
    if (block && block->kind == DEALLOCATED)
        vlisp_fault("access to a vector that has been deallocated", where);
    return block;
}

static bool holds(const struct block *block, uintptr_t address, size_t bytes)
{
    return bytes <= block->bytes && address - block->start <= block->bytes - bytes;
}

static void check_alignment(uintptr_t address, const char *where)
{
    if (address % sizeof(word))
        vlisp_fail(where, "address %x is not aligned for a word", address, 0);
}

static __attribute__((noinline)) void check_uncached(uintptr_t base, uintptr_t address, size_t bytes,
                                                     const char *where)
{
    struct block *block = block_for(base, address, where);
    if (bytes == sizeof(word))
        check_alignment(address, where);
    if (!block)
        return;
    if (holds(block, address, bytes)) {
        if (base - block->start <= block->bytes)
            *cache_line(base) = (struct bounds){block->start, block->start + block->bytes};
        return;
    }
    word offset = address - block->start;
    if (block->kind == STRING)
        vlisp_fail(where, "index %d is outside a string of length %d", offset, block->bytes - 1);
    if (bytes == 1)
        vlisp_fail(where, "byte %d is outside a vector of %d bytes", offset, block->bytes);
    vlisp_fail(where, "index %d is outside a vector of length %d", offset >> 2, block->bytes >> 2);
}

void vlisp_check_access(uintptr_t base, uintptr_t address, size_t bytes, const char *where)
{
    struct bounds bounds = *cache_line(base);
    size_t last = bytes - 1;
    if (base < bounds.start || base >= bounds.end || address < bounds.start || address & last
        || address + last >= bounds.end)
        check_uncached(base, address, bytes, where);
}

void vlisp_check_words(uintptr_t base, int count, const char *where)
{
    if (count <= 0)
        return;
    struct block *block = block_for(base, base, where);
    check_alignment(base, where);
    if (block && (count > LARGEST_VECTOR || !holds(block, base, count * sizeof(word))))
        vlisp_fail(where, "%d words do not fit in the %d that remain of the vector", count,
                   (block->start + block->bytes - base) / sizeof(word));
}

void vlisp_check_string(const char *string, const char *where)
{
    struct block *block = block_for((uintptr_t)string, (uintptr_t)string, where);
    if (!block)
        return;
    for (const char *end = (const char *)block->start + block->bytes; string != end; string++)
        if (!*string)
            return;
    vlisp_fault("this string does not end within its vector", where);
}
