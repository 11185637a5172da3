// What the live formulas and the whistlers ask of the coming step: the largest wave speed that holds are about to give, and the rates.

#import reduce
#import direct
#import diffusion
#import prescribe

const VALUES = 4u;
const THREADS = GROUP;

fn is_added(value: u32) -> bool { return false; }

// `physics/clock.rs` has the rule.
fn source_rate(feedback: Real, acceleration: Real, warming: Real, inverse_side: Real) -> Real {
    var root = sqrt(sqrt(warming * inverse_side * inverse_side));
    var cube_root = root;
    for (var term = 0; term < 3; term++) {
        root = sqrt(sqrt(root));
        cube_root *= root;
    }
    return max(max(2 * feedback, sqrt(acceleration * inverse_side)), cube_root);
}

// The speed, and the rates of diffusion, of the sources and of the whistlers.
fn limits_in(place: Place, time: Real) -> vec4<Real> {
    own_slot = place.slot;
    let inverse_size = level_of(place.slot).inverse_size;
    let local = local_in(job.source, place, time);
    var speed = Real(0);
    var forcing: array<Real, 2>;
    var warming = Real(0);
    var diffusivity = Real(0);
#if HAS_FORCING
    forcing = live_forcing_rates(local);
#end
#if MAY_WARM
    warming = constants.gamma * (constants.gamma - 1) * max(live_heat(local)[0] / local.total[SCALARS][RHO], 0);
#end
#if HAS_TIMED_HOLDS
    speed = fastest_wave(total_of(prescribe(local, live_holds(local)).deviation, local.background)) * fineness(place.slot);
#end
#if LIVE_DIFFUSION
    // A cell's lower faces, and at the end of its tile the upper ones too.
    for (var side = 0u; side < 2 * DIMS; side++) {
        let axis = side / 2;
        if side % 2 == 0 || place.at[axis] == LAST {
            let above = moved(place, axis, i32(side % 2));
            let face = around_face(above.at, axis, inverse_size);
            diffusivity = max(diffusivity, live_largest_diffusivity(local_at_face(face, above, axis, time))[0]);
        }
    }
#end
    var whistlers = Real(0);
#if HAS_HALL
    // With the cells around its tile.
    whistlers = dispersion(local.total);
    for (var axis = 0u; axis < DIMS; axis++) {
        let outwards = i32(place.at[axis] == LAST) - i32(place.at[axis] == 0);
        if outwards != 0 { whistlers = max(whistlers, dispersion(total_at(job.source, moved(place, axis, outwards)))); }
    }
#end
    let inverse_side = most(inverse_size);
    let sources = source_rate(forcing[0], forcing[1], warming, inverse_side);
    let stiffness = 2 * dot(inverse_size, inverse_size);
    return vec4(speed, diffusivity * stiffness, sources, WHISTLER_STIFFNESS * whistlers * (inverse_side * inverse_side));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var largest: vec4<Real>;
    for (var turn = 0u; turn < TURNS * select(1u, 2u, FORESEES); turn++) {
        let index = surveyed_cell(group.x, lane, turn % TURNS);
        if index < job.count * TILE_CELLS && acts() {
            largest = max(largest, limits_in(listed_cell(index), time_now() + select(0, numbers[LONGEST], turn >= TURNS)));
        }
    }
    for (var value = 0u; value < VALUES; value++) { partial[value][lane] = largest[value]; }
    reduce(lane);
    if lane == 0 {
        // The bits of numbers without a sign order as the numbers do.
        let found = min(vec4(partial[0][0], partial[1][0], partial[2][0], partial[3][0]), vec4<Real>(3.4e38));
        let words = bitcast<vec4<u32>>(vec4<f32>(found)) & vec4(0x7fffffffu);
        atomicMax(&status.coming_speed, words.x);
        atomicMax(&status.coming_diffusion, words.y);
        atomicMax(&status.coming_sources, words.z);
        atomicMax(&status.coming_whistlers, words.w);
    }
}
