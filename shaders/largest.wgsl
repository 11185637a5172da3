// The largest value on any leaf of each variable's magnitude, which scales the details, or of its rise above or its
// fall below the first cell's value. Those two add up to its range, with all their digits even in an f32 word.

#import reduce

const VALUES = VARIABLES;
const THREADS = GROUP;

fn is_added(value: u32) -> bool { return false; }

fn surveyed_state(place: Place) -> State {
    var u = load(job.source, place);
#if VARIES_LOCALLY
    // Over the sizes that its background gives it.
    let background = background_at(place);
    let gas = background[SCALARS].xy;
    u[SCALARS][ENERGY] -= u[SCALARS][RHO] * background[SCALARS][POTENTIAL];
    u = State(u[SCALARS] / Vector(gas, 1), u[MOMENTUM] / sqrt(gas.x * gas.y), u[FIELD] / sqrt(total_pressure(background))) * weight_in_background(background);
#end
    return u;
}

fn surveyed(u: State, first: State) -> State {
    if job.argument == RISE { return u - first; }
    if job.argument == FALL { return first - u; }
    return State(abs(u[0]), abs(u[1]), abs(u[2]));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let first = surveyed_state(listed_cell(0));
    var largest: State;
    for (var turn = 0u; turn < TURNS; turn++) {
        let index = surveyed_cell(group.x, lane, turn);
        if index < job.count * TILE_CELLS && acts() {
            let u = surveyed(surveyed_state(listed_cell(index)), first);
            largest = State(max(largest[0], u[0]), max(largest[1], u[1]), max(largest[2], u[2]));
        }
    }
    for (var value = 0u; value < VALUES; value++) { partial[value][lane] = largest[value / 3][value % 3]; }
    reduce(lane);
    // Ranks can join their ranges only if each knows its own first value.
    if job.task == SURVEY && job.first + group.x + lane == 0 {
        for (var value = 0u; value < VALUES; value++) { numbers[LOG + value] = first[value / 3][value % 3]; }
    }
    // The bits of numbers without a sign order as the numbers do.
    if lane < VALUES { atomicMax(&status.largest[job.argument * VALUES + lane], bitcast<u32>(f32(partial[lane][0])) & 0x7fffffff); }
}
