// Reductions over a workgroup of THREADS threads, each with VALUES values. Those that `is_added` are
// summed; of the others the largest is kept. The order is fixed, and so are the bits.

var<workgroup> partial: array<array<Real, THREADS>, VALUES>;

fn combine(value: u32, a: Real, b: Real) -> Real {
    return select(max(a, b), a + b, is_added(value));
}

// Leaves the results in `partial[value][0]`.
fn reduce(lane: u32) {
    for (var width = THREADS / 2; width > 0; width /= 2) {
        workgroupBarrier();
        // FXC rejects a barrier near a loop whose own condition varies by thread.
        if lane < width {
            for (var value = 0u; value < VALUES; value++) {
                partial[value][lane] = combine(value, partial[value][lane], partial[value][lane + width]);
            }
        }
    }
    workgroupBarrier();
}

// The index among the listed tiles' cells of a thread's cell in this turn.
fn surveyed_cell(group: u32, lane: u32, turn: u32) -> u32 {
    return ((job.first + group) * TURNS + turn) * GROUP + lane;
}
