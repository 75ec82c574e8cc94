/* Threads. Each is a thread of C, but they take turns: the one that runs holds the lock, and has
 * its defined variables in vlisp_globals. */
#ifdef __STDC_NO_THREADS__
#error "this program creates threads, and this C library has no <threads.h>"
#endif
#include <threads.h>

enum { VLISP_TURN = 1000 };

struct vlisp_queue {
    struct vlisp_thread *first, *last;
};

static struct vlisp_thread {
    struct vlisp_thread *link; /* in the ready queue, or among the waiters of another thread */
    struct vlisp_queue waiters;
    enum { VLISP_NEW, VLISP_STARTED, VLISP_ANSWERED } state;
    cnd_t turn;
    word (*entry)(word, word), procedure, argument, answer, *globals;
} **vlisp_threads, *vlisp_current;
static word vlisp_thread_count, vlisp_unfinished;
static struct vlisp_queue vlisp_ready;
static mtx_t vlisp_lock;

static void vlisp_require(int outcome)
{
    if (outcome != thrd_success)
        vlisp_fail(0, "out of memory for threads, with %" PRIu32 " unfinished", vlisp_unfinished);
}

static void vlisp_enqueue(struct vlisp_queue *queue, struct vlisp_thread *thread)
{
    thread->link = NULL;
    *(queue->first ? &queue->last->link : &queue->first) = thread;
    queue->last = thread;
}

static struct vlisp_thread *vlisp_dequeue(struct vlisp_queue *queue)
{
    struct vlisp_thread *first = queue->first;
    queue->first = first->link;
    return first;
}

static struct vlisp_thread *vlisp_new_thread(void)
{
    struct vlisp_thread *thread = vlisp_resize(NULL, sizeof *thread);
    *thread = (struct vlisp_thread){.globals = vlisp_resize(NULL, sizeof vlisp_globals)};
    memcpy(thread->globals, vlisp_globals, sizeof vlisp_globals);
    vlisp_require(cnd_init(&thread->turn));
    vlisp_threads = vlisp_resize(vlisp_threads, (vlisp_thread_count + 1) * sizeof *vlisp_threads);
    vlisp_unfinished++;
    return vlisp_threads[vlisp_thread_count++] = thread;
}

/* The root becomes a thread like any other when threads are first used. */
static struct vlisp_thread *vlisp_self(void)
{
    if (!vlisp_current) {
        vlisp_require(mtx_init(&vlisp_lock, mtx_plain));
        mtx_lock(&vlisp_lock);
        vlisp_current = vlisp_new_thread();
        vlisp_current->state = VLISP_STARTED;
    }
    return vlisp_current;
}

static int vlisp_run_thread(void *start)
{
    struct vlisp_thread *self = start;
    mtx_lock(&vlisp_lock);
    vlisp_stack_base = (uintptr_t)&start;
    vlisp_exit_thread(self->entry(self->procedure, self->argument));
}

/* The next thread runs as soon as this one lets go of the lock. */
static void vlisp_wake_next(void)
{
    if (!vlisp_ready.first)
        vlisp_fail(0, "deadlock: all threads wait on each other");
    struct vlisp_thread *next = vlisp_current = vlisp_dequeue(&vlisp_ready);
    memcpy(vlisp_globals, next->globals, sizeof vlisp_globals);
    cnd_signal(&next->turn);
    if (next->state == VLISP_NEW) {
        thrd_t handle;
        next->state = VLISP_STARTED;
        vlisp_require(thrd_create(&handle, vlisp_run_thread, next));
        thrd_detach(handle);
    }
}

static void vlisp_wait_in(struct vlisp_queue *queue)
{
    struct vlisp_thread *self = vlisp_current;
    uintptr_t stack_base = vlisp_stack_base;
    memcpy(self->globals, vlisp_globals, sizeof vlisp_globals);
    vlisp_enqueue(queue, self);
    vlisp_wake_next();
    while (vlisp_current != self)
        cnd_wait(&self->turn, &vlisp_lock);
    vlisp_stack_base = stack_base;
}

word vlisp_create_thread(word entry(word, word), word procedure, word argument)
{
    vlisp_self();
    struct vlisp_thread *thread = vlisp_new_thread();
    thread->entry = entry;
    thread->procedure = procedure;
    thread->argument = argument;
    vlisp_enqueue(&vlisp_ready, thread);
    return vlisp_thread_count - 1;
}

word vlisp_join_thread(word id)
{
    vlisp_self();
    if (vlisp_threads[id]->state != VLISP_ANSWERED)
        vlisp_wait_in(&vlisp_threads[id]->waiters);
    return vlisp_threads[id]->answer;
}

void vlisp_exit_thread(word answer)
{
    struct vlisp_thread *self = vlisp_self();
    self->answer = answer;
    self->state = VLISP_ANSWERED;
    if (--vlisp_unfinished == 0)
        vlisp_exit(vlisp_threads[0]->answer);
    while (self->waiters.first)
        vlisp_enqueue(&vlisp_ready, vlisp_dequeue(&self->waiters));
    free(self->globals);
    cnd_destroy(&self->turn);
    vlisp_wake_next();
    mtx_unlock(&vlisp_lock);
    thrd_exit(0);
}

word vlisp_poll(void)
{
    if (vlisp_ready.first)
        vlisp_wait_in(&vlisp_ready);
    return VLISP_TURN;
}

void vlisp_check_thread(word id, word where)
{
    if (id != 0 && id >= vlisp_thread_count)
        vlisp_fail(where, "there is no thread %" PRId32, (sword)id);
}
