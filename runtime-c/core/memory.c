/* Copying, filling and measuring memory. The standard names are weak: a user's own C wins. */
#include "memory.h"

int vlisp_string_length(const char *string)
{
    const char *end = string;
    while (*end++)
        continue;
    return end - 1 - string;
}

__attribute__((weak)) size_t strlen(const char *string)
{
    return vlisp_string_length(string);
}

static inline void copy_upward(byte *to, const byte *from, size_t count)
{
    const byte *end = from + count;
    if (((uintptr_t)to | (uintptr_t)from) % sizeof(word) == 0) {
        const byte *words_end = end - count % sizeof(word);
#pragma GCC unroll 4
        for (; from != words_end; from += sizeof(word), to += sizeof(word))
            *(word *)to = *(const word *)from;
    }
    while (from != end)
        *to++ = *from++;
}

__attribute__((weak)) void *memcpy(void *to, const void *from, size_t count)
{
    copy_upward(to, from, count);
    return to;
}

__attribute__((weak)) void *memmove(void *to, const void *from, size_t count)
{
    if ((uintptr_t)to - (uintptr_t)from >= count)
        copy_upward(to, from, count);
    else
        while (count--)
            ((byte *)to)[count] = ((const byte *)from)[count];
    return to;
}

__attribute__((weak)) void *memset(void *to, int value, size_t count)
{
    for (byte *next = to; count--;)
        *next++ = value;
    return to;
}

__attribute__((weak)) int memcmp(const void *left, const void *right, size_t count)
{
    for (const byte *a = left, *b = right; count--; a++, b++)
        if (*a != *b)
            return *a - *b;
    return 0;
}
