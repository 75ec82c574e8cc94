/* Twin of lzw.pps. */
#include "support.h"

enum { MOST_CODES = 4096 };

static int children[MOST_CODES], siblings[MOST_CODES], letters[MOST_CODES];
static int next_code = 256, bits;
static unsigned buffer, checksum;

static inline void emit(int code)
{
    buffer = buffer << 12 | code;
    bits += 12;
    while (bits >= 8) {
        bits -= 8;
        checksum = mix(checksum, buffer >> bits & 255);
    }
}

static inline int child(int prefix, int letter)
{
    int code = children[prefix];
    while (code && letters[code] != letter)
        code = siblings[code];
    return code;
}

static inline void learn(int prefix, int letter)
{
    if (next_code < MOST_CODES) {
        letters[next_code] = letter;
        siblings[next_code] = children[prefix];
        children[prefix] = next_code++;
    }
}

static void compress(const unsigned char *text, int size)
{
    int prefix = text[0];
    for (int i = 1; i < size; i++) {
        int letter = text[i], code = child(prefix, letter);
        if (code) {
            prefix = code;
        } else {
            emit(prefix);
            learn(prefix, letter);
            prefix = letter;
        }
    }
    emit(prefix);
}

int main(void)
{
    int size = read_int();
    unsigned char *text = allocate(size / 4 + 1);
    seed_random(read_int());
    for (int i = 0; i < size; i++)
        text[i] = 'a' + next_random() % 6;
    compress(text, size);
    write_int_line(checksum);
    return 0;
}
