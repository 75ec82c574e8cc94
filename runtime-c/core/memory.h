/* The functions of <string.h> that GCC may call even from freestanding code. */
#ifndef MEMORY_H
#define MEMORY_H

#include "vlisp.h"

void *memcpy(void *to, const void *from, size_t count);
void *memmove(void *to, const void *from, size_t count);
void *memset(void *to, int value, size_t count);
int memcmp(const void *left, const void *right, size_t count);
size_t strlen(const char *string);

#endif
