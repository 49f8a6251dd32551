// CUDA's execution model for g++ on Linux. Each thread of a block is a coroutine that runs until it
// reaches a shuffle or a barrier. Blocks run one after another, and shared memory starts as NaN.
#include <link.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#include <utility>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#define __global__
#define __device__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __constant__ static const
#define __shared__ thread_local
#define UNCHECKED __attribute__((no_sanitize("address", "thread", "undefined"), noinline))

thread_local float shared_planes[48 * 1024 / sizeof(float)];

namespace emulator {

constexpr int MOST_THREADS = 128, STACK = 1 << 20;
enum Order { FORWARD, REVERSED, SHUFFLED };
enum State { RUNNABLE, AT_WARP_BARRIER, AT_BLOCK_BARRIER, DONE };
struct Dim { unsigned x; };
struct Thread { void* jump[5]; State state; int line; unsigned exchanges; double sent[2]; };

static Thread threads[MOST_THREADS];
static Dim thread_index, block_index, grid_size;
static void *scheduler[5], **arguments;
static void (*kernel)();
static const char* error;
static char *stacks, *shared_first, *shared_end;
static unsigned block_barriers, warp_barriers[MOST_THREADS / 32], seed = 1;

UNCHECKED static void jump(void** target) { __builtin_longjmp(target, 1); }
UNCHECKED static void transfer(void** from, void** to) { if (!__builtin_setjmp(from)) jump(to); }

UNCHECKED static void wait(State state, int line) {
    Thread& self = threads[thread_index.x];
    self.state = state;
    self.line = line;
    transfer(self.jump, scheduler);
}

UNCHECKED static void live() {
    for (;;) {
        wait(DONE, 0);
        kernel();
    }
}

UNCHECKED static void spawn() {
    stacks = (char*)mmap(0, MOST_THREADS * STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    static ucontext_t context;
    for (thread_index.x = 0; thread_index.x < MOST_THREADS; ++thread_index.x) {
        getcontext(&context);
        context.uc_stack = {stacks + thread_index.x * STACK, 0, STACK};
        makecontext(&context, live, 0);
        if (!__builtin_setjmp(scheduler)) setcontext(&context);
    }
}

// The library's thread-local storage is exactly its shared memory.
UNCHECKED static int find_shared(dl_phdr_info* library, size_t, void* inside) {
    for (int i = 0; i < library->dlpi_phnum; ++i) {
        char *first = (char*)library->dlpi_tls_data, *end = first + library->dlpi_phdr[i].p_memsz;
        if (library->dlpi_phdr[i].p_type == PT_TLS && first && first <= inside && inside < end) {
            shared_first = first;
            shared_end = end;
        }
    }
    return 0;
}

// A permutation of 0..n-1: multiplying by a large prime is one-to-one.
struct Turns {
    unsigned long n, step, start;
    UNCHECKED Turns(Order order, unsigned size) : n(size), step(order == FORWARD ? 1 : n - 1), start(order == FORWARD ? 0 : n - 1) {
        if (order == SHUFFLED) step = 1000003, start = (seed = seed * 1664525 + 1013904223) >> 8;
    }
    __attribute__((always_inline, no_sanitize("address", "thread", "undefined"))) unsigned at(unsigned i) { return (start + step * i) % n; }
};

UNCHECKED static bool release(Thread* group, int size, State barrier) {
    for (int i = 0; i < size; ++i) if (group[i].state != barrier || group[i].line != group[0].line) return false;
    for (int i = 0; i < size; ++i) group[i].state = RUNNABLE;
    return true;
}

UNCHECKED static bool run_warp(Order order, int warp) {
    Turns lanes(order, 32);
    for (int i = 0; i < 32; ++i) {
        thread_index.x = 32 * warp + lanes.at(i);
        if (threads[thread_index.x].state == RUNNABLE) transfer(scheduler, threads[thread_index.x].jump);
    }
    if (!release(threads + 32 * warp, 32, AT_WARP_BARRIER)) return false;
    warp_barriers[warp] += threads[32 * warp].line < 0;
    return true;
}

// Unless shuffled, a warp runs as far ahead of the others as the barriers let it.
UNCHECKED static void run_block(Order order, int size) {
    for (int i = 0; i < size; ++i) threads[i] = {{threads[i].jump[0], threads[i].jump[1], threads[i].jump[2], threads[i].jump[3], threads[i].jump[4]}, RUNNABLE};
    for (bool moved = true; moved;) {
        moved = false;
        Turns warps(order, size / 32);
        for (int i = 0; i < size / 32; ++i) while (run_warp(order, warps.at(i)) && (moved = true) && order != SHUFFLED) {}
        if (release(threads, size, AT_BLOCK_BARRIER)) moved = true, ++block_barriers;
    }
    if (!release(threads, size, DONE)) error = "threads wait at a barrier or shuffle that others never reach";
}

template <class Value>
UNCHECKED Value exchange(unsigned mask, Value value, int source, bool relative, int line) {
    const unsigned self = thread_index.x, turn = threads[self].exchanges++ % 2;
    if (mask != ~0u) error = "only shuffles of whole warps are emulated";
    threads[self].sent[turn] = value;
    wait(AT_WARP_BARRIER, line);
    return Value(threads[self / 32 * 32 + (relative ? self ^ source : source) % 32].sent[turn]);
}

template <class... Parameters, size_t... i>
void call(void (*function)(Parameters...), std::index_sequence<i...>) { function(*(Parameters*)arguments[i]...); }

template <class... Parameters>
UNCHECKED bool sizes_match(void (*)(Parameters...), const int* sizes, int count) {
    int i = 0;
    return count == sizeof...(Parameters) && ((sizes[i++] == sizeof(Parameters)) && ...);
}

template <class... Parameters>
void call(void (*function)(Parameters...)) { call(function, std::index_sequence_for<Parameters...>()); }

UNCHECKED static const char* launch(int blocks, int size, int shared_bytes, Order order) {
    if (!stacks) spawn();
    *(volatile float*)shared_planes = 0;
    dl_iterate_phdr(find_shared, shared_planes);
    error = nullptr;
    grid_size.x = blocks;
#ifdef __x86_64__
    const unsigned flags = _mm_getcsr();
    _mm_setcsr(flags | 0x8040);  // CuPy compiles with -ftz=true
#endif
    Turns turns(order, blocks);
    for (int i = 0; i < blocks && !error; ++i) {
        block_index.x = turns.at(i);
        memset(shared_first, 0xff, shared_end - shared_first);
#ifdef __SANITIZE_ADDRESS__
        ASAN_POISON_MEMORY_REGION((char*)shared_planes + shared_bytes, sizeof shared_planes - shared_bytes);
#endif
        run_block(order, size);
#ifdef __SANITIZE_ADDRESS__
        ASAN_UNPOISON_MEMORY_REGION(shared_planes, sizeof shared_planes);
#endif
    }
#ifdef __x86_64__
    _mm_setcsr(flags);
#endif
    if (error) stacks = nullptr;  // threads may be stuck halfway
    return error;
}

}  // namespace emulator

#ifdef __SANITIZE_THREAD__
#include "races.h"
#else
#define NOTE_ATOMIC(address)
#define FORGET_ACCESSES()
#endif

template <class Real>
__attribute__((no_sanitize("thread"))) void atomicAdd(Real* address, Real value) {
    NOTE_ATOMIC(address);
    *address += value;
}

template <class Whole>
__attribute__((no_sanitize("thread"))) Whole atomicExch(Whole* address, Whole value) {
    NOTE_ATOMIC(address);
    const Whole old = *address;
    *address = value;
    return old;
}

inline int __float_as_int(float x) { return __builtin_bit_cast(int, x); }
inline float __int_as_float(int x) { return __builtin_bit_cast(float, x); }
struct alignas(16) float4 { float x, y, z, w; };
inline float __fdividef(float x, float y) { return fabsf(y) > 0x1p126f ? 0 : x * (1 / y); }

#define threadIdx emulator::thread_index
#define blockIdx emulator::block_index
#define gridDim emulator::grid_size
#define __syncthreads() emulator::wait(emulator::AT_BLOCK_BARRIER, __LINE__)
#define __syncwarp() emulator::wait(emulator::AT_WARP_BARRIER, -__LINE__)  // negative: this one orders memory
#define __shfl_sync(mask, value, lane) emulator::exchange(mask, value, lane, false, __LINE__)
#define __shfl_xor_sync(mask, value, bits) emulator::exchange(mask, value, bits, true, __LINE__)

#define EXPORT(name)                                                                                              \
    extern "C" UNCHECKED __attribute__((visibility("default"))) const char* launch(                               \
        void** arguments, const int* sizes, int count, int blocks, int threads, int shared_bytes, int order) {    \
        if (!emulator::sizes_match(name, sizes, count)) return "the arguments' sizes are not the parameters'";    \
        emulator::arguments = arguments;                                                                          \
        emulator::kernel = [] { emulator::call(name); };                                                          \
        FORGET_ACCESSES();                                                                                        \
        return emulator::launch(blocks, threads, shared_bytes, emulator::Order(order));                           \
    }
