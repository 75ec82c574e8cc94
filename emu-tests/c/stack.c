/* C of many shapes, for the stack report to follow. `deepest` takes the worst path through it. */
#define APART __attribute__((noipa))

int callback(int);

struct triple {
    int a, b, c;
};

static APART int with_array(int n)
{
    volatile int words[300];
    words[0] = n;
    return callback(words[0]) + 1;
}

static APART int small(int n)
{
    return n + 1;
}

static APART int through_pointer(int (*function)(int), int n)
{
    return function(n);
}

static APART struct triple with_many(int a, int b, int c, int d, int e, int f, int g, int h, int i)
{
    int sum = through_pointer(small, a) + through_pointer(with_array, b);
    return (struct triple){sum, c + d + e, (long long)f * g / (h + i)};
}

static APART int with_huge_frame(int n)
{
    volatile char bytes[70000];
    bytes[0] = n;
    return with_many(bytes[0], 1, 2, 3, 4, 5, 6, 7, 8).a + bytes[0];
}

static APART int with_switch(int n)
{
    switch (n) {
    case 0: return small(3) * 5;
    case 1: return small(n + 7) - 2;
    case 2: __builtin_trap();
    case 3: return small(9) ^ 6;
    case 4: return with_huge_frame(n) + 3;
    case 5: return small(small(2));
    case 6: return n << small(1);
    default: return 0;
    }
}

int deepest(int n)
{
    return with_switch(n);
}
