/* The checks of --checked. */

/* How much of a thread's stack the program may use. */
#ifndef VLISP_STACK_BYTES
#define VLISP_STACK_BYTES (15 << 19)
#endif

/* Every vector and string, in order of address. */
static struct vlisp_block {
    word start, bytes;
    enum vlisp_kind { VLISP_STRING, VLISP_VECTOR, VLISP_DEALLOCATED } kind;
} *vlisp_blocks;
static size_t vlisp_block_count, vlisp_block_room;

void vlisp_fault(word message, word where)
{
    vlisp_fail(where, "%s", TEXT(message));
}

/* How many blocks start at or below an address. */
static size_t vlisp_blocks_up_to(word address)
{
    size_t low = 0, high = vlisp_block_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (vlisp_blocks[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The block that an address points into or just past. */
static struct vlisp_block *vlisp_find_block(word address)
{
    size_t count = vlisp_blocks_up_to(address);
    struct vlisp_block *block = count ? &vlisp_blocks[count - 1] : NULL;
    return block && address - block->start <= block->bytes ? block : NULL;
}

static void vlisp_add_block(word start, word bytes, enum vlisp_kind kind)
{
    size_t place = vlisp_blocks_up_to(start);
    if (place && vlisp_blocks[place - 1].start == start) {
        place--;
    } else {
        if (vlisp_block_count == vlisp_block_room) {
            vlisp_block_room = 2 * vlisp_block_room + 64;
            vlisp_blocks = vlisp_resize(vlisp_blocks, vlisp_block_room * sizeof *vlisp_blocks);
        }
        size_t later = vlisp_block_count++ - place;
        memmove(vlisp_blocks + place + 1, vlisp_blocks + place, later * sizeof *vlisp_blocks);
    }
    vlisp_blocks[place] = (struct vlisp_block){start, bytes, kind};
}

void vlisp_register_block(word start, word bytes)
{
    vlisp_add_block(start, bytes, VLISP_STRING);
}

word vlisp_checked_make_vector(word count, word fill, word where)
{
    word vector = vlisp_allocate(count, fill, where);
    vlisp_add_block(vector, 4 * count, VLISP_VECTOR);
    return vector;
}

void vlisp_checked_deallocate(word vector, word where)
{
    if (!vector)
        return;
    struct vlisp_block *block = vlisp_find_block(vector);
    if (!block || block->start != vector || block->kind == VLISP_STRING)
        vlisp_fail(where, "cannot deallocate 0x%08" PRIx32 ": no live vector starts there", vector);
    if (block->kind == VLISP_DEALLOCATED)
        vlisp_fail(where, "this vector has already been deallocated");
    block->kind = VLISP_DEALLOCATED;
    vlisp_deallocate(vector);
}

/* The live block that an access of `bytes` bytes must stay within. */
static struct vlisp_block *vlisp_block_for(word base, word address, word bytes, word where)
{
    struct vlisp_block *block = vlisp_find_block(base);
    if (!block)
        block = vlisp_find_block(address);
    if (!block && !base)
        vlisp_fail(where, "access through the null pointer");
    if (!block)
        vlisp_fail(where, "address 0x%08" PRIx32 " is outside every live vector", address);
    if (block->kind == VLISP_DEALLOCATED)
        vlisp_fail(where, "access to a vector that has been deallocated");
    if (address % bytes)
        vlisp_fail(where, "address 0x%08" PRIx32 " is not aligned for a word", address);
    return block;
}

void vlisp_check_access(word base, word address, word bytes, word where)
{
    struct vlisp_block *block = vlisp_block_for(base, address, bytes, where);
    long offset = (sword)(address - block->start), size = block->bytes;
    if (offset >= 0 && offset <= size - (long)bytes)
        return;
    if (block->kind == VLISP_STRING)
        vlisp_fail(where, "index %ld is outside a string of length %ld", offset, size - 1);
    if (bytes == 1)
        vlisp_fail(where, "byte %ld is outside a vector of %ld bytes", offset, size);
    vlisp_fail(where, "index %ld is outside a vector of length %ld", offset / 4, size / 4);
}

void vlisp_check_words(word base, word count, word where)
{
    if ((sword)count <= 0)
        return;
    struct vlisp_block *block = vlisp_block_for(base, base, 4, where);
    long wanted = count, room = (block->start + block->bytes - base) / 4;
    if (wanted > room)
        vlisp_fail(where, "%ld words do not fit in the %ld that remain of the vector", wanted, room);
}

void vlisp_check_string(word string, word where)
{
    struct vlisp_block *block = vlisp_block_for(string, string, 1, where);
    if (!memchr(POINTER(string), 0, block->start + block->bytes - string))
        vlisp_fail(where, "this string does not end within its vector");
}

void vlisp_check_input_port(word port, word where)
{
    vlisp_file(port, 0, where);
}

void vlisp_check_output_port(word port, word where)
{
    vlisp_file(port, 1, where);
}

void vlisp_check_argument_index(word index, word where)
{
    if (index >= vlisp_argument_count)
        vlisp_fail(where, "index %" PRId32 " is outside a command line of length %" PRIu32,
                   (sword)index, vlisp_argument_count);
}

void vlisp_check_stack(word where)
{
    uintptr_t here = (uintptr_t)&where, base = vlisp_stack_base;
    if ((here < base ? base - here : here - base) > VLISP_STACK_BYTES)
        vlisp_fail(where, "stack overflow");
}
