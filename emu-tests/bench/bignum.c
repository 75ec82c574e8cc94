/* Twin of bignum.pps. */
#include "support.h"

enum { BASE = 10000, PRIME = 65521 };

static void scale(int *number, int factor)
{
    int size = number[0], carry = 0;
    for (int i = 1; i <= size; i++) {
        int product = number[i] * factor + carry;
        number[i] = product % BASE;
        carry = product / BASE;
    }
    if (carry > 0)
        number[++number[0]] = carry;
}

static int *factorial(int n)
{
    int *number = allocate(n + 2);
    number[0] = number[1] = 1;
    for (int factor = 2; factor <= n; factor++)
        scale(number, factor);
    return number;
}

static int *multiply(const int *a, const int *b)
{
    int a_size = a[0], b_size = b[0], *result = allocate(a_size + b_size + 1);
    result[0] = a_size + b_size;
    for (int i = 1; i <= a_size; i++) {
        int digit = a[i], carry = 0, *place = result + i;
        for (int j = 1; j <= b_size; j++) {
            int sum = *place + digit * b[j] + carry;
            *place++ = sum % BASE;
            carry = sum / BASE;
        }
        *place = carry;
    }
    return result;
}

static int residue(const int *number, int modulus)
{
    int rest = 0;
    for (int i = number[0]; i; i--)
        rest = (rest * BASE + number[i]) % modulus;
    return rest;
}

int main(void)
{
    int *number = factorial(read_int()), *square = multiply(number, number);
    write_int_line(square[0]);
    write_int_line(residue(square, PRIME));
    return 0;
}
