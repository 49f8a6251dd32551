// A race detector. Under -fsanitize=thread, g++ calls the hooks below before every load and store; they
// take the place of its own library. Two accesses race if they come from different threads, are not both
// reads or both atomic, and no barrier that the two threads share lies between them.
namespace emulator {

enum Kind { READ, ATOMIC, WRITE };
struct Access { unsigned thread, block, block_barriers, warp_barriers; };  // thread 0 is none
struct Cell { const char* address; unsigned launch; Access last[3], first_read; };

constexpr unsigned long CELLS = 1 << 23;
static Cell cells[CELLS];
static unsigned launches, cells_used;

UNCHECKED static bool unordered(const Access& a, const Access& b, bool shared) {
    if (!a.thread) return false;
    if (a.block != b.block) return !shared;
    const bool same_warp = (a.thread - 1) / 32 == (b.thread - 1) / 32;
    return a.thread != b.thread && a.block_barriers == b.block_barriers && !(same_warp && a.warp_barriers != b.warp_barriers);
}

UNCHECKED static void note(const void* pointer, Kind kind) {
    const char* address = (const char*)pointer;
    if (error || (unsigned long)(address - stacks) < MOST_THREADS * STACK || pointer == &thread_index) return;
    unsigned long i = (unsigned long)address / 4 % CELLS;
    while (cells[i].launch == launches && cells[i].address != address) i = (i + 1000003) % CELLS;
    Cell& cell = cells[i];
    if (cell.launch != launches) {
        cell = {address, launches};
        if (++cells_used > CELLS / 4 * 3) error = "the launch is too large for the race detector";
    }
    const Access now{thread_index.x + 1, block_index.x, block_barriers, warp_barriers[thread_index.x / 32]};
    const bool shared = shared_first <= address && address < shared_end;
    if (unordered(cell.last[WRITE], now, shared) || (kind != ATOMIC && unordered(cell.last[ATOMIC], now, shared)) ||
        (kind != READ && (unordered(cell.last[READ], now, shared) || unordered(cell.first_read, now, shared)))) {
        error = shared ? "data race in shared memory" : "data race in global memory";
    }
    if (kind == READ && !cell.first_read.thread) cell.first_read = now;
    cell.last[kind] = now;
}

}  // namespace emulator

#define NOTE_ATOMIC(address) emulator::note(address, emulator::ATOMIC)
#define FORGET_ACCESSES() ++emulator::launches, emulator::cells_used = 0
#define HOOKS(size, ...)                                                                                 \
    UNCHECKED void __tsan_read##size(void* p, ##__VA_ARGS__) { emulator::note(p, emulator::READ); }      \
    UNCHECKED void __tsan_write##size(void* p, ##__VA_ARGS__) { emulator::note(p, emulator::WRITE); }

extern "C" {
HOOKS(1) HOOKS(4) HOOKS(8) HOOKS(16) HOOKS(_range, long)
UNCHECKED void __tsan_init() {}
}
