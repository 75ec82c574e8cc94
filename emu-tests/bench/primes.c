/* Twin of primes.pps. No operand is negative, so % serves for modulo. */
#include "support.h"

static int gcd(int a, int b)
{
    return b ? gcd(b, a % b) : a;
}

static int power(int base, int exponent, int modulus)
{
    if (exponent == 0)
        return 1;
    if (exponent % 2 == 0)
        return power(base * base % modulus, exponent / 2, modulus);
    return base * power(base, exponent - 1, modulus) % modulus;
}

static int verdict(int n)
{
    int base = 2 + next_random() % (n - 3);
    if (gcd(n, base) > 1)
        return 0;
    return power(base, n - 1, n) == 1 ? 1 : 2;
}

int main(void)
{
    int bound = read_int();
    unsigned checksum = 0;
    seed_random(read_int());
    for (int n = 5; n < bound; n += 2)
        checksum = mix(checksum, verdict(n));
    write_int_line(checksum);
    return 0;
}
