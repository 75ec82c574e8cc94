/* The helpers that GCC calls for `long long` in users' C, in place of libgcc. All are weak. */
#include "vlisp.h"

static uint64_t join(uint32_t high, uint32_t low)
{
    return (uint64_t)high << 32 | low;
}

/* Shifts by a variable count are written on halves, since they would call themselves. */
__attribute__((weak)) uint64_t __ashldi3(uint64_t value, int count)
{
    uint32_t high = value >> 32, low = value;
    if (count >= 32)
        return join(low << (count - 32), 0);
    return count ? join(high << count | low >> (32 - count), low << count) : value;
}

__attribute__((weak)) uint64_t __lshrdi3(uint64_t value, int count)
{
    uint32_t high = value >> 32, low = value;
    if (count >= 32)
        return high >> (count - 32);
    return count ? join(high >> count, low >> count | high << (32 - count)) : value;
}

__attribute__((weak)) int64_t __ashrdi3(int64_t value, int count)
{
    return value < 0 ? ~__lshrdi3(~value, count) : __lshrdi3(value, count);
}

/* By halves of words, for the CPUs that cannot give the upper word of a product. */
__attribute__((weak)) uint64_t __muldi3(uint64_t a, uint64_t b)
{
    uint32_t a_low = a, b_low = b;
    uint32_t a0 = a_low & 0xffff, a1 = a_low >> 16, b0 = b_low & 0xffff, b1 = b_low >> 16;
    uint32_t high = (uint32_t)(a >> 32) * b_low + a_low * (uint32_t)(b >> 32) + a1 * b1;
    uint64_t middle = (uint64_t)(a1 * b0) + a0 * b1;
    return join(high, a0 * b0) + (middle << 16);
}

/* Long division, a bit at a time. The quotient's bits move in as the dividend's move out. */
static uint64_t divide(uint64_t dividend, uint64_t divisor, bool want_remainder)
{
    uint64_t remainder = 0;
    for (int bit = 0; bit < 64; bit++) {
        bool carry = remainder >> 63;
        remainder = remainder << 1 | dividend >> 63;
        dividend <<= 1;
        if (carry || remainder >= divisor) {
            remainder -= divisor;
            dividend |= 1;
        }
    }
    return want_remainder ? remainder : dividend;
}

static uint64_t negate_if(bool condition, uint64_t value)
{
    return condition ? -value : value;
}

__attribute__((weak)) uint64_t __udivdi3(uint64_t a, uint64_t b)
{
    return divide(a, b, false);
}

__attribute__((weak)) uint64_t __umoddi3(uint64_t a, uint64_t b)
{
    return divide(a, b, true);
}

__attribute__((weak)) int64_t __divdi3(int64_t a, int64_t b)
{
    return negate_if((a < 0) != (b < 0), divide(negate_if(a < 0, a), negate_if(b < 0, b), false));
}

__attribute__((weak)) int64_t __moddi3(int64_t a, int64_t b)
{
    return negate_if(a < 0, divide(negate_if(a < 0, a), negate_if(b < 0, b), true));
}
