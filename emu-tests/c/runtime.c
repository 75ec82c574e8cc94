/* Exercises the runtime from C. The first argument names a scenario. */
#include "memory.h"
#include "vlisp.h"

/* What the compiler would define: two variables. */
__asm__(".pushsection .data\n.balign 4\n.globl vlisp_globals, vlisp_globals_end\n"
        "vlisp_globals: .long 0, 0\nvlisp_globals_end:\n.popsection");

#define WHERE "test.pps:1:2"
#define require(condition) ((condition) ? (void)0 : vlisp_err(1, #condition, __func__))

static void say(const char *text) { vlisp_write_string(text, &vlisp_stdout); }

static void show(int number)
{
    vlisp_write_int(number, &vlisp_stdout);
    vlisp_write_char(' ', &vlisp_stdout);
}

static uint32_t random_below(uint32_t limit)
{
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (state >> 8) % limit;
}

/* ---- Ports ---- */

static void arguments(void)
{
    for (int i = 2; i < vlisp_command_line_count(); i++) {
        say(vlisp_command_line_ref(i));
        say("|");
    }
}

static void integers(void)
{
    const int samples[] = {0, 9, 10, -1, 1000000000, INT32_MAX, INT32_MIN};
    for (size_t i = 0; i < sizeof samples / sizeof *samples; i++)
        show(samples[i]);
}

static void copy(void)
{
    for (int c; (c = vlisp_peek_char(&vlisp_stdin)) != -1; vlisp_write_char(c, &vlisp_stdout))
        require(vlisp_read_char(&vlisp_stdin) == c);
    require(vlisp_read_char(&vlisp_stdin) == -1);
}

/* Pieces smaller and larger than a buffer, after one byte that puts them out of line. */
static void copy_images(void)
{
    word *words = vlisp_make_vector(3000, 0);
    vlisp_write_char(vlisp_read_char(&vlisp_stdin), &vlisp_stdout);
    for (int count; (count = vlisp_read_image(words, 1 + random_below(3000), &vlisp_stdin));)
        require(vlisp_write_image(words, count, &vlisp_stdout) == count);
}

static void prompt(void)
{
    say("name? ");
    copy();
}

static void files(void)
{
    for (int i = 0; i < 1100; i++) {
        struct port *out = vlisp_open_output_file("closed");
        if (i >= 1098) /* truncating a file that holds data makes some file systems wait for the disk */
            vlisp_write_int(i, out);
        vlisp_close_port(out);
    }
    struct port *in = vlisp_open_input_file("closed");
    for (int c; (c = vlisp_read_char(in)) != -1;)
        vlisp_write_char(c, &vlisp_stdout);
    require(!vlisp_open_input_file("absent") && !vlisp_open_input_file(""));
    require(!vlisp_open_output_file("absent/file"));
}

static void unclosed(void)
{
    vlisp_write_string("kept", vlisp_open_output_file("unclosed"));
    say("before ");
    vlisp_write_string("between ", &vlisp_stderr);
    say("after ");
    vlisp_err(3, "stop", WHERE);
}

static void full_file(void) { vlisp_write_char('x', vlisp_open_output_file("/dev/full")); }
static void read_directory(void) { vlisp_read_char(vlisp_open_input_file(".")); }
static void write_to_input(void) { vlisp_write_char('x', &vlisp_stdin); }

static void endless_output(void)
{
    for (;;)
        say("more\n");
}

/* ---- The heap ---- */

/* Vectors come and go at random. Each is zero when new, and keeps what was put in it. */
static void churn_with(word *make(int), void release(word *))
{
    enum { SLOTS = 300 };
    static word *vectors[SLOTS];
    static int lengths[SLOTS];
    for (int step = 0; step < 20000; step++) {
        int slot = random_below(SLOTS);
        for (int i = 0; i < lengths[slot]; i++)
            require(vectors[slot][i] == ~slot);
        release(vectors[slot]);
        lengths[slot] = random_below(1 << random_below(10));
        vectors[slot] = make(lengths[slot]);
        require((uintptr_t)vectors[slot] % 8 == 0);
        for (int i = 0; i < lengths[slot]; i++) {
            require(vectors[slot][i] == 0);
            vectors[slot][i] = ~slot;
        }
    }
}

static size_t heap_used_since(word *first) { return (byte *)vlisp_make_vector(1 << 22, 0) - (byte *)first; }
static word *make_plain(int count) { return vlisp_make_vector(count, 0); }
static void release_plain(word *vector) { vlisp_deallocate(vector); }

static void churn(void)
{
    word *first = vlisp_make_vector(1, 0);
    churn_with(make_plain, release_plain);
    require(heap_used_since(first) < 200000); /* 4 MB were asked for in all */
}

static void coalesce(void)
{
    static word *vectors[1000];
    for (int i = 0; i < 1000; i++)
        vectors[i] = vlisp_make_vector(10, i);
    vlisp_make_vector(1, 0);
    for (int i = 0; i < 1000; i++)
        vlisp_deallocate(vectors[i * 7 % 1000]);
    word *merged = vlisp_make_vector(10000, 0), *larger = vlisp_make_vector(20000, 7);
    require(merged == vectors[0] && merged[9999] == 0 && larger[0] == 7 && larger[19999] == 7);
    vlisp_deallocate(larger);
    word *grown = vlisp_make_vector(1000000, 0);
    require(grown == larger);
    for (int i = 0; i < 30000; i++)
        require(grown[i] == 0);
}

static void huge(void) { vlisp_make_vector(100000000, 0)[99999999] = 1; }
static void negative_size(void) { vlisp_make_vector(-5, 0); }
static void wrapping_size(void) { vlisp_make_vector(1, 0), vlisp_make_vector(0x40000001, 0); }

static void exhaust(void)
{
    for (;;)
        vlisp_make_vector(50000000, 0);
}

/* ---- For users' C ---- */

static void c_library(void)
{
    static char text[16] = "abcdefghijklmno";
    memmove(text + 1, text, 9);
    memmove(text + 8, text + 12, 3);
    memset(text + 12, '-', 2);
    memcpy(text, "XY", 2);
    say(text);
    require(strlen(text) == 15 && memcmp(text, "XZ", 2) < 0 && memcmp("\x80", "\x7f", 1) > 0);
    volatile int64_t big = -0x123456789abcdef, divisor = 1000000007;
    volatile uint64_t all = UINT64_MAX;
    require(big / divisor == -0x123456789abcdef / 1000000007);
    require(big % divisor == -0x123456789abcdef % 1000000007);
    require(all / 3 == UINT64_MAX / 3 && all % (all - 1) == 1);
    extern int64_t __ashldi3(int64_t, int), __ashrdi3(int64_t, int), __lshrdi3(int64_t, int);
    for (int count = 0; count < 64; count++) {
        require(__ashldi3(big, count) == (int64_t)((uint64_t)big << count));
        require(__ashrdi3(big, count) == big >> count);
        require(__lshrdi3(big, count) == (int64_t)((uint64_t)big >> count));
    }
}

/* ---- Checks ---- */

static word *make_checked(int count) { return vlisp_checked_make_vector(count, 0, WHERE); }
static void release_checked(word *vector) { vlisp_checked_deallocate(vector, WHERE); }
static void touch(const void *base, int offset, int bytes)
{
    vlisp_check_access((uintptr_t)base, (uintptr_t)base + offset, bytes, WHERE);
}

static word *make_and_touch(int count)
{
    word *vector = make_checked(count);
    if (count) {
        touch(vector, 4 * count - 1, 1);
        touch(vector + count, -4 * count, 4);
        touch(vector - 1, 4, 4);
    }
    return vector;
}

static void checked_churn(void) { churn_with(make_and_touch, release_checked); }
static void past_end(void) { word *v = make_checked(3); touch(v, 8, 4); touch(v, 12, 4); }
static void before_start(void) { word *v = make_checked(3); touch(v, 0, 4); touch(v, -4, 4); }
static void byte_past_end(void) { word *v = make_checked(3); touch(v, 11, 1); touch(v, 12, 1); }
static void misaligned(void) { word *v = make_checked(3); touch(v, 0, 4); touch(v, 2, 4); }
static void after_free(void) { word *v = make_checked(3); touch(v, 0, 4); release_checked(v); make_checked(3); touch(v, 0, 4); }
static void double_free(void) { word *v = make_checked(3); release_checked(v); release_checked(v); }
static void inner_free(void) { release_checked(make_checked(3) + 1); }
static void null_access(void) { touch(NULL, 4, 4); }
static void wild_access(void) { touch((void *)64, 0, 4); }
static void too_many_words(void) { vlisp_check_words((uintptr_t)(make_checked(3) + 1), 3, WHERE); }
static void unterminated(void) { vlisp_check_string((char *)vlisp_checked_make_vector(2, -1, WHERE), WHERE); }
static void bad_argument(void) { vlisp_check_argument_index(2, WHERE); }
static void null_port(void) { vlisp_check_input_port(NULL, WHERE); }
static void wrong_direction(void) { vlisp_check_input_port(&vlisp_stdout, WHERE); }
static void bad_thread(void) { vlisp_check_thread(0, WHERE), vlisp_check_thread(1, WHERE); }

static void into_neighbour(void)
{
    word *v = make_checked(3), *next = make_checked(3);
    touch(next, 0, 4);
    touch(v, (byte *)next - (byte *)v, 4);
}

static void past_string(void)
{
    const char *text = "abc";
    vlisp_register_block(text, 4);
    vlisp_check_string(text, WHERE);
    touch(text, 4, 1);
}

static void closed_port(void)
{
    struct port *port = vlisp_open_output_file("file");
    vlisp_check_output_port(port, WHERE);
    vlisp_close_port(port);
    vlisp_check_output_port(port, WHERE);
}

/* Uses about `depth` KiB of stack. */
static word descend(word checked, word depth)
{
    volatile word frame[230];
    frame[0] = depth;
    if (checked)
        vlisp_check_stack(WHERE);
    return depth == 0 ? vlisp_poll() > 0 : descend(checked, depth - 1) + (frame[0] == depth);
}

static void checked_overflow(void) { show(descend(true, 7500)), descend(true, 100000); }
static void thread_overflow(void) { vlisp_join_thread(vlisp_create_thread(descend, true, 100000)); }

/* ---- Faults that only the emulator notices ---- */

static void overflow(void) { descend(false, 100000); }
static void wild_read(void) { show(*(volatile word *)0x12345678); }
static void wild_write(void) { *(volatile word *)0x60000000 = 1; }
static void constant_write(void) { *(volatile char *)"constant" = 1; }
static void wild_jump(void) { void (*volatile wild)(void) = (void *)0x50000000; wild(); say("back"); }
static void null_jump(void) { void (*volatile null)(void) = NULL; null(); say("back"); }
static void spin(void) { for (;;); }

/* ---- Threads ---- */

static volatile word released;

static word wait_for_release(word factor, word number)
{
    require(vlisp_globals[1] == number);
    while (!released)
        vlisp_poll();
    require(vlisp_globals[1] == number);
    return factor * number;
}

static void thousand_threads(void)
{
    word sum = 0;
    for (int i = 1; i <= 1000; i++)
        require(vlisp_create_thread(wait_for_release, 2, vlisp_globals[1] = i) == i);
    vlisp_globals[1] = -1;
    vlisp_poll();
    released = true;
    for (int i = 1; i <= 1000; i++)
        sum += vlisp_join_thread(i);
    show(sum), show(vlisp_join_thread(500)), show(vlisp_globals[1]);
}

static word yield(word unused, word answer) { return vlisp_poll(), answer; }

static void threads_in_turn(void)
{
    word *first = vlisp_make_vector(1, 0), sum = 0;
    for (int i = 0; i < 10000; i++) {
        int one = vlisp_create_thread(yield, 0, 1), other = vlisp_create_thread(yield, 0, 2);
        sum += vlisp_join_thread(one) + vlisp_join_thread(other);
    }
    show(sum);
    require(heap_used_since(first) < 20000 * 32); /* a doubling table of answers, and no stacks */
}

static void deep_threads(void)
{
    int first = vlisp_create_thread(descend, false, 7000), second = vlisp_create_thread(descend, true, 3000);
    show(descend(false, 5000)), show(vlisp_join_thread(first)), show(vlisp_join_thread(second));
}

static word join(word unused, word id) { return vlisp_join_thread(id); }
static void deadlock(void) { say("waiting"), vlisp_join_thread(vlisp_create_thread(join, 0, 0)); }

static word outlive(word unused, word id) { return show(vlisp_join_thread(id)), 0; }
static void root_exits(void) { vlisp_create_thread(outlive, 0, 0), vlisp_exit_thread(5); }

static word print_turns(word letter, word steps)
{
    for (int countdown = 1; steps--;) {
        if (--countdown == 0)
            countdown = vlisp_poll();
        vlisp_write_char(letter, &vlisp_stdout);
    }
    return 0;
}

static void interleave(void)
{
    int other = vlisp_create_thread(print_turns, 'b', 200);
    print_turns('a', 200);
    vlisp_join_thread(other);
}

#define SCENARIO(name) {#name, name}
static const struct {
    const char *name;
    void (*run)(void);
} scenarios[] = {
    SCENARIO(arguments), SCENARIO(integers), SCENARIO(copy), SCENARIO(copy_images),
    SCENARIO(prompt), SCENARIO(files), SCENARIO(unclosed), SCENARIO(full_file),
    SCENARIO(read_directory), SCENARIO(write_to_input), SCENARIO(endless_output), SCENARIO(churn),
    SCENARIO(coalesce), SCENARIO(huge), SCENARIO(negative_size), SCENARIO(wrapping_size),
    SCENARIO(exhaust), SCENARIO(c_library), SCENARIO(checked_churn), SCENARIO(past_end),
    SCENARIO(before_start), SCENARIO(byte_past_end), SCENARIO(misaligned), SCENARIO(after_free),
    SCENARIO(double_free), SCENARIO(inner_free), SCENARIO(null_access), SCENARIO(wild_access),
    SCENARIO(too_many_words), SCENARIO(unterminated), SCENARIO(bad_argument), SCENARIO(null_port),
    SCENARIO(wrong_direction), SCENARIO(bad_thread), SCENARIO(into_neighbour),
    SCENARIO(past_string), SCENARIO(closed_port), SCENARIO(checked_overflow),
    SCENARIO(thread_overflow), SCENARIO(overflow), SCENARIO(wild_read), SCENARIO(wild_write),
    SCENARIO(constant_write), SCENARIO(wild_jump), SCENARIO(null_jump), SCENARIO(spin),
    SCENARIO(thousand_threads), SCENARIO(threads_in_turn), SCENARIO(deep_threads),
    SCENARIO(deadlock), SCENARIO(root_exits), SCENARIO(interleave),
};

int vlisp_main(void)
{
    const char *name = vlisp_command_line_ref(1);
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++)
        if (memcmp(name, scenarios[i].name, strlen(name) + 1) == 0) {
            scenarios[i].run();
            return 0;
        }
    vlisp_err(2, "no such scenario", name);
}
