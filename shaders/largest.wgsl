// The largest magnitude of each variable on any leaf, which scales the details.

const VALUES = VARIABLES;
const ADDED = 0u;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var largest: State;
    for (var turn = 0u; turn < TURNS; turn++) {
        let index = surveyed_cell(group.x, lane, turn);
        if index < job.count * TILE_CELLS {
            let u = load(START, listed_cell(index));
            largest = State(max(largest[0], abs(u[0])), max(largest[1], abs(u[1])), max(largest[2], abs(u[2])));
        }
    }
    for (var value = 0u; value < VALUES; value++) { partial[value][lane] = largest[value / 3][value % 3]; }
    reduce(lane);
    if lane < VALUES { atomicMax(&status.largest[lane], bitcast<u32>(f32(partial[lane][0]))); }
}
