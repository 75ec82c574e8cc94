/* Threads, with no help from an operating system.
 *
 * All threads take turns on the one stack. A switch copies the part in use, and the defined
 * variables, out to the heap, and copies the next thread's back to the same addresses. So every
 * thread may recurse as deeply as the root, and one that waits costs only what it uses. */
#include "heap.h"
#include "memory.h"
#include "platform.h"
#include "report.h"
#include "schedule.h"

/* Pushes the callee-saved registers, and calls `choose` on the stack whose base is given, with the
 * old stack pointer. Pops the registers from the stack pointer that `choose` returns. In cpu/. */
void vlisp_switch_stack(byte *choose(byte *stack_pointer), void *base);

struct queue {
    struct thread *first, *last;
};

struct thread {
    struct thread *link; /* in the ready queue, or among the waiters of another thread */
    struct queue waiters;
    int id;
    thread_entry *entry;
    word procedure, argument;
    byte *stack; /* null until the thread's first turn has ended */
    size_t stack_bytes, stack_capacity;
    word globals[];
};

/* What is kept of every thread, since it can be joined at any time. */
struct outcome {
    struct thread *running; /* null once it has answered */
    word answer;
};

static struct outcome *outcomes; /* by id */
static int thread_count, outcome_capacity, unfinished;
static struct thread *current; /* null between a thread's end and the next one's turn */
static struct queue ready;

/* The switch itself cannot run on the stack that it overwrites. */
static uint64_t switch_stack[256];

static void enqueue(struct queue *queue, struct thread *thread)
{
    thread->link = NULL;
    *(queue->first ? &queue->last->link : &queue->first) = thread;
    queue->last = thread;
}

static struct thread *dequeue(struct queue *queue)
{
    struct thread *first = queue->first;
    queue->first = first->link;
    return first;
}

static size_t globals_bytes(void)
{
    return (uintptr_t)vlisp_globals_end - (uintptr_t)vlisp_globals;
}

static void *allocate(size_t bytes)
{
    void *memory = vlisp_allocate(bytes);
    if (!memory)
        vlisp_fail(NULL, "out of memory for threads, with %d unfinished", unfinished, 0);
    return memory;
}

static void grow_outcomes(void)
{
    struct outcome *old = outcomes;
    outcome_capacity = 2 * outcome_capacity + 8;
    outcomes = allocate(outcome_capacity * sizeof *outcomes);
    memcpy(outcomes, old, thread_count * sizeof *outcomes);
    vlisp_deallocate(old);
}

static struct thread *new_thread(void)
{
    if (thread_count == outcome_capacity)
        grow_outcomes();
    struct thread *thread = allocate(sizeof *thread + globals_bytes());
    thread->id = thread_count++;
    outcomes[thread->id].running = thread;
    unfinished++;
    return thread;
}

/* The root becomes a thread like any other when threads are first used. */
static void adopt_root(void)
{
    if (thread_count == 0) {
        vlisp_seed_schedule();
        current = new_thread();
    }
}

static void save(struct thread *thread, const byte *stack_pointer)
{
    thread->stack_bytes = vlisp_stack_base - stack_pointer;
    if (thread->stack_bytes > thread->stack_capacity) {
        vlisp_deallocate(thread->stack);
        thread->stack_capacity = thread->stack_bytes + thread->stack_bytes / 2;
        thread->stack = allocate(thread->stack_capacity);
    }
    memcpy(thread->stack, stack_pointer, thread->stack_bytes);
    memcpy(thread->globals, vlisp_globals, globals_bytes());
}

static byte *run_thread(byte *abandoned)
{
    (void)abandoned;
    vlisp_exit_thread(current->entry(current->procedure, current->argument));
}

static byte *exchange(byte *stack_pointer)
{
    if (current)
        save(current, stack_pointer);
    while (vlisp_skips_turn())
        enqueue(&ready, dequeue(&ready));
    current = dequeue(&ready);
    memcpy(vlisp_globals, current->globals, globals_bytes());
    if (!current->stack)
        vlisp_switch_stack(run_thread, vlisp_stack_base);
    return memcpy(vlisp_stack_base - current->stack_bytes, current->stack, current->stack_bytes);
}

/* Ends this turn. The caller has put the current thread, if any, where it will be woken. */
static void pass_turn(void)
{
    if (!ready.first)
        vlisp_fault("deadlock: all threads wait on each other", NULL);
    vlisp_os_flush_stack();
    vlisp_switch_stack(exchange, switch_stack + sizeof switch_stack / sizeof *switch_stack);
}

int vlisp_create_thread(thread_entry *entry, word procedure, word argument)
{
    adopt_root();
    struct thread *thread = new_thread();
    thread->entry = entry;
    thread->procedure = procedure;
    thread->argument = argument;
    memcpy(thread->globals, vlisp_globals, globals_bytes());
    enqueue(&ready, thread);
    return thread->id;
}

word vlisp_join_thread(int id)
{
    adopt_root();
    if (outcomes[id].running) {
        enqueue(&outcomes[id].running->waiters, current);
        pass_turn();
    }
    return outcomes[id].answer;
}

void vlisp_exit_thread(word answer)
{
    adopt_root();
    outcomes[current->id] = (struct outcome){.answer = answer};
    if (--unfinished == 0)
        vlisp_exit(outcomes[0].answer);
    while (current->waiters.first)
        enqueue(&ready, dequeue(&current->waiters));
    vlisp_deallocate(current->stack);
    vlisp_deallocate(current);
    current = NULL;
    pass_turn();
    __builtin_unreachable();
}

int vlisp_poll(void)
{
    adopt_root();
    if (ready.first) {
        enqueue(&ready, current);
        pass_turn();
    }
    return vlisp_turn_length((current->stack_bytes + globals_bytes()) / sizeof(word));
}

void vlisp_check_thread(int id, const char *where)
{
    if (id != 0 && (id < 0 || id >= thread_count))
        vlisp_fail(where, "there is no thread %d", id, 0);
}
