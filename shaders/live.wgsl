// What live formulas know, and what their code calls. The host writes that code, a function for each program.

#import programs

struct Local {
    position: Vector,
    time: Real,
    total: State,
    background: State,
    deviation: State,
    tracers: State,
    current: Real,
#if HAS_INTEGRANDS
    // ∇×B; ∇×u; div B, the level and ψ.
    derived: State,
#end
    // A bit for each side that a ghost cell lies beyond.
    beyond: u32,
}

// Of the state that a pass outside a stage works on.
fn time_now() -> Real {
    if status.steps == 0 { return constants.time; }
    return numbers[select(END_TIME, TIME, job.at_start == 1)];
}

// A point, in cells of its level from the domain's lower corner. `within` is 0.5 at the cell's centre.
fn index_on_level(place: Place, within: Vector) -> Vector {
    let origin = Vector(load_number(place.slot, ORIGIN), load_number(place.slot, ORIGIN + 1), load_number(place.slot, ORIGIN + 2));
    return origin + (Vector(place.at) + within);
}

fn cells_on_level(slot: u32) -> Vector {
    return Vector(FINEST_CELLS) * level_of(slot).fineness;
}

// A point outside the domain stands for its image inside, unless it is a ghost's. Both ends of a periodic axis are one face.
fn local_at(place: Place, within: Vector, time: Real, beyond: u32) -> Local {
    let cells = cells_on_level(place.slot);
    let index = index_on_level(place, within);
    let wrapped = select(select(index - cells, index, index < cells), index + cells, index < Vector());
    let mirrored = select(select(abs(index), cells - (index - cells), index > cells), index, beyond != 0);
    var local: Local;
    let size = Vector(FINEST_SIZE) * level_of(place.slot).coarseness;
    local.position = select(Vector(), Vector(LOWER_CORNER) + select(mirrored, wrapped, IS_PERIODIC) * size, PRESENT);
    local.time = time;
    local.beyond = beyond;
    return local;
}

// At the centre of a cell, with its state.
fn local_in(buffer: u32, place: Place, time: Real) -> Local {
    var local = local_at(place, Vector(0.5), time, 0);
    local.background = background_at(place);
    local.deviation = deviation_at(buffer, place);
    local.total = total_of(local.deviation, local.background);
    local.tracers = concentrations_at(buffer, place);
    return local;
}

// Stops the run if a formula's last output tells of a fault.
fn check(code: Real, local: Local) {
    if code > 0 && atomicAdd(&status.faults, 1) == 0 {
        let point = bitcast<vec3<u32>>(vec3<f32>(local.position));
        status.fault_code = u32(code);
        status.fault_time = bitcast<u32>(f32(local.time));
        status.fault_x = point.x;
        status.fault_y = point.y;
        status.fault_z = point.z;
        status.ended = 1;
    }
}

// For a whole n from −126 to 127.
fn small_power_of_two(n: i32) -> Real {
    return Real(bitcast<f32>(u32(n + 127) << 23));
}

#if IS_F64
// Only an f32 has bits that a shader can set, so these go by steps of 2^120.
fn power_of_two(n: Real) -> Real {
    var rest = clamp(i32(n), -1080, 1080);
    var power = Real(1);
    for (var turn = 0; turn < 9; turn++) {
        let part = clamp(rest, -120, 120);
        power *= small_power_of_two(part);
        rest -= part;
    }
    return power;
}

fn exponent_of(x: Real) -> Real {
    var rest = x;
    var octaves = 0;
    for (var turn = 0; turn < 8; turn++) {
        let part = 120 * (i32(rest > small_power_of_two(100)) - i32(rest < small_power_of_two(-100)));
        rest *= small_power_of_two(-part);
        octaves += part;
    }
    // Rounding may carry it up to the next power.
    let rounded = i32(bitcast<u32>(f32(rest)) >> 23) - 127;
    return Real(octaves + rounded - i32(rest < small_power_of_two(rounded)));
}
#else
fn power_of_two(n: Real) -> Real {
    return small_power_of_two(i32(n));
}

fn exponent_of(x: Real) -> Real {
    return Real(i32(bitcast<u32>(x) >> 23) - 127);
}
#end

// The lists hold a number as three f32 words whose sum it is.
fn listed_number(start: u32, index: u32) -> Real {
    let at = start + 3 * index;
    return Real(bitcast<f32>(lists[at])) + (Real(bitcast<f32>(lists[at + 1])) + Real(bitcast<f32>(lists[at + 2])));
}

// A curve has `count` arguments from `start` on, then as many values, and as many slopes.
fn on_curve(start: u32, count: u32, argument: Real) -> Real {
    var piece = 0u;
    for (var left = count; left > 1; left -= left / 2) {
        piece += select(left / 2, 0, argument < listed_number(start, piece + left / 2));
    }
    return listed_number(start, count + piece) + listed_number(start, 2 * count + piece) * (argument - listed_number(start, piece));
}
