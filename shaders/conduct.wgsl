// The first sweep of the stage `job.argument` of conduction: each cell's inflow of heat, but for that from finer leaves.
// With SURVEY it finds the inverse of an explicit step. A workgroup takes a block, and a thread a cell.

#import conduction
#import live

const SIDE = BLOCK + 2;
const AROUND = SIDE * select(1, SIDE, DIMS > 1) * select(1, SIDE, DIMS > 2);

// Of the block and one layer around it: the temperature, the density, and B.
var<workgroup> temperatures: array<Real, AROUND>;
var<workgroup> densities: array<Real, AROUND>;
var<workgroup> fields: array<array<Real, AROUND>, 3>;
var<workgroup> largest_rate: atomic<u32>;

// The cell that stands for one just beyond its tile. Beyond the domain that is the nearest inside, so no heat crosses.
fn within_tile(place: Place) -> Place {
    let crossed = (vec3(link_of(place.slot, tile_offset(place.at)) >> SLOT_BITS) & vec3(1u, 2u, 4u)) != vec3(0u);
    let at = select(place.at, clamp(place.at, Index(), Index(LAST)), crossed);
    return Place(link_of(place.slot, tile_offset(at)), at & Index(LAST));
}

// Of a leaf's cell, or of a parent's.
fn real_temperature(place: Place) -> Real {
    if !HAS_LEVELS || !is_kind(place.slot, PARENT) { return thermal(place, TEMPERATURE); }
    var sum = Real(0);
    for (var corner = 0u; corner < CORNERS; corner++) { sum += thermal(finer(place, position(corner, 2)), TEMPERATURE); }
    return sum / Real(CORNERS);
}

fn temperature_at(given: Place) -> Real {
    let place = within_tile(given);
    if !HAS_LEVELS || !is_kind(place.slot, VIRTUAL) { return real_temperature(place); }
    let parent = coarser(place);
    let own = real_temperature(parent);
    var sum = own;
    for (var axis = 0u; axis < DIMS; axis++) {
        let towards = 2 * (place.at[axis] % 2) - 1;
        let far = real_temperature(within_tile(moved(parent, axis, -towards)));
        let near = real_temperature(within_tile(moved(parent, axis, towards)));
        sum += 0.25 * limited(own - far, near - own, 4 / Real(max(DIMS, 2)));
    }
    return sum;
}

fn load_cell(place: Place, index: u32) {
    let w = total_at(job.source, place);
    var temperature = temperature_at(place);
#if HAS_THERMOSTATS
    if link_of(place.slot, tile_offset(place.at)) > NO_SLOT {
        var local = local_in(job.source, place, time_now());
        local.position = local_at(place, Vector(0.5), local.time, 1).position;
        if live_thermostats(local)[1] > 0 { temperature = w[SCALARS][PRESSURE] / w[SCALARS][RHO]; }
    }
#end
    temperatures[index] = temperature;
    densities[index] = w[SCALARS][RHO];
    fields[0][index] = w[FIELD].x;
    fields[1][index] = w[FIELD].y;
    fields[2][index] = w[FIELD].z;
}

fn field_in(index: u32) -> Vector {
    return Vector(fields[0][index], fields[1][index], fields[2][index]);
}

fn change_around(index: u32, stride: u32) -> Real {
    return limited(temperatures[index] - temperatures[index - stride], temperatures[index + stride] - temperatures[index], 2);
}

// The flux through the lower face of `place`, which is the window's cell `above`; and its rate before that is cut.
fn face_flux(place: Place, above: u32, axis: u32) -> vec2<Real> {
    let below = above - index_of(unit(axis), SIDE);
    let behind = moved(place, axis, -1);
    let inverse_size = level_of(place.slot).inverse_size;
    let rho = 0.5 * (densities[below] + densities[above]);
    let field = 0.5 * (field_in(below) + field_in(above));

    // The compiler drops the loads that the formula has no use for.
    var local = local_at(place, 0.5 - 0.5 * Vector(unit(axis)), time_now(), 0);
    let velocity = 0.5 * (deviation_at(job.source, behind)[VELOCITY] + deviation_at(job.source, place)[VELOCITY]);
    local.total = State(Vector(rho, rho * max(0.5 * (temperatures[below] + temperatures[above]), 1e-30), 0), velocity, field);
    local.tracers = (concentrations_at(job.source, behind) + concentrations_at(job.source, place)) * Real(0.5);
    let conductivities = live_conductivities(local);
    if job.argument <= 1 { check(conductivities[2], local); }

    let across = (temperatures[above] - temperatures[below]) * inverse_size[axis];
    var along_field = field[axis] * across;
    for (var turn = 1u; turn < DIMS; turn++) {
        let other = (axis + turn) % DIMS;
        let stride = index_of(unit(other), SIDE);
        along_field += field[other] * inverse_size[other] * limited(change_around(below, stride), change_around(above, stride), 2);
    }
    var flux = -(conductivities[0] * across + conductivities[1] * along_field * (field[axis] / max(dot(field, field), 1e-36)));
    let stiffness = 2 * dot(inverse_size, inverse_size) * (constants.gamma - 1) / min(densities[below], densities[above]);
    let rate = (conductivities[0] + conductivities[1]) * stiffness;
    let most_rate = reach(status.stages) / (0.5 * numbers[DT]);
    if rate > most_rate { flux *= most_rate / rate; }
    return vec2(flux, rate);
}

fn find_inflow(place: Place, index: u32) {
    var inflow = Real(0);
    var rate = Real(0);
    // One loop for all faces, so that the two sides of one round its flux alike.
    for (var side = 0u; side < 2 * DIMS; side++) {
        let axis = side / 2;
        let upper = i32(side % 2);
        let found = face_flux(moved(place, axis, upper), index + index_of(unit(axis) * upper, SIDE), axis);
        let is_on_side = place.at[axis] == upper * LAST;
        if is_on_side { set_thermal(place, SIDE_FLUXES + axis, found.x); }
        let is_seam = HAS_LEVELS && is_on_side && is_kind(link_of(place.slot, unit(axis) * (2 * upper - 1)), PARENT);
        if !is_seam { inflow += Real(1 - 2 * upper) * found.x * level_of(place.slot).inverse_size[axis]; }
        rate = max(rate, found.y);
    }
    store_number(place.slot, mark_offset(place.at), inflow);
    if job.task == SURVEY { atomicMax(&largest_rate, bitcast<u32>(f32(min(rate, 3.4e38))) & 0x7fffffff); }
}

@compute @workgroup_size(BLOCK_CELLS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let block = job.first + group.x;
    let slot = listed(block / TILE_BLOCKS);
    let origin = block_origin(block % TILE_BLOCKS);
    let is_due = acts() && job.argument <= status.stages;
    if lane == 0 { atomicStore(&largest_rate, 0); }
    for (var first = 0u; first < AROUND; first += BLOCK_CELLS) {
        let at = position(first + lane, SIDE) - Index(PRESENT);
        // No face reads the corners of a cube.
        let is_read = !all((at < Index()) | (at >= Index(i32(BLOCK))));
        if is_due && first + lane < AROUND && is_read { load_cell(Place(slot, origin + at), first + lane); }
    }
    workgroupBarrier();
    let at = position(lane, BLOCK);
    if is_due { find_inflow(Place(slot, origin + at), index_of(at + Index(PRESENT), SIDE)); }
    workgroupBarrier();
    if lane == 0 && job.task == SURVEY { atomicMax(&status.coming_conduction, atomicLoad(&largest_rate)); }
}
