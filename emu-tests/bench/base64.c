/* Twin of base64.pps. */
#include "support.h"

enum { PASSES = 10 };

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static int encode(const unsigned char *bytes, int length, unsigned char *text)
{
    unsigned char *to = text;
    for (const unsigned char *end = bytes + length; bytes < end; bytes += 3) {
        unsigned group = bytes[0] << 16 | bytes[1] << 8 | bytes[2];
        *to++ = alphabet[group >> 18];
        *to++ = alphabet[group >> 12 & 63];
        *to++ = alphabet[group >> 6 & 63];
        *to++ = alphabet[group & 63];
    }
    return to - text;
}

static inline int digit_value(int c)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A';
    if (c >= 'a' && c <= 'z')
        return c - 'a' + 26;
    if (c >= '0' && c <= '9')
        return c - '0' + 52;
    if (c == '+')
        return 62;
    if (c == '/')
        return 63;
    fail(1, "not a digit of base 64");
}

static int decode(const unsigned char *text, int length, unsigned char *bytes)
{
    unsigned char *to = bytes;
    unsigned buffer = 0;
    int bits = 0;
    for (const unsigned char *end = text + length; text < end; text++) {
        buffer = buffer << 6 | digit_value(*text);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            *to++ = buffer >> bits;
        }
    }
    return to - bytes;
}

static unsigned sum_bytes(const unsigned char *bytes, int length, unsigned checksum)
{
    for (int i = 0; i < length; i++)
        checksum = mix(checksum, bytes[i]);
    return checksum;
}

int main(void)
{
    int length = 3 * read_int();
    unsigned char *bytes = allocate(length / 4 + 1), *text = allocate(2 * length / 4 + 1);
    unsigned checksum = 0;
    seed_random(read_int());
    for (int i = 0; i < length; i++)
        bytes[i] = next_random();
    for (int pass = 0; pass < PASSES; pass++)
        checksum = sum_bytes(bytes, decode(text, encode(bytes, length, text), bytes), checksum);
    write_int_line(checksum);
    return 0;
}
