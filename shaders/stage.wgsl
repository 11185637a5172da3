// One stage of a step. A workgroup takes a block of a leaf, and each thread in turn
//
//   1. loads a cell of the block or its halo,
//   2. finds the profile of a cell,
//   3. solves a face,
//   4. updates a cell.
//
// So nothing is computed twice. The results of each turn take the place of the last one's in workgroup memory.
// `gpu/chart.rs` works out where each thread finds what it needs, and says what the columns of its chart mean.

#import faces
#import diffusion
#import window
#import finish
#if HAS_TRACERS
#import tracer
#end

alias Cell = i32;

const THREADS = STAGE_THREADS;
const WINDOW = STAGE_WINDOW;

// Four bits for each profile: its `shocked`, and whether it is flat on every axis.
var<workgroup> flags: array<atomic<u32>, FLAG_WORDS>;

fn stride(axis: u32) -> Cell {
    return WINDOW_STRIDES[axis];
}

fn primitive(at: Cell) -> State {
    return from_window(u32(at));
}

fn chart(column: u32, row: u32) -> u32 {
    return lists[column + row];
}

fn load_cell(slot: u32, part: u32, index: u32) {
    let row = part * LOADS + index;
    let state = fetch_cell(job.source, slot, chart(LOAD_DIRECTION, row), chart(LOAD_CELL, row));
    var background: State;
#if HAS_BACKGROUND
    // No side of such a run has images.
    background = load_state(table[slot * ROW + chart(LOAD_DIRECTION, row)] & NO_SLOT, BACKGROUNDS + chart(LOAD_CELL, row) * VARIABLES);
#end
    to_window(chart(LOAD_PLACE, index), deviation_of(state, background));
}

fn store_slope(profile: Profile, lane: u32, axis: u32) {
    let place = chart(PROFILE_SLOPE, axis * PROFILES + lane);
    if place < WINDOW { to_window(place, profile.slopes[axis]); }
}

fn store_profile(profile: Profile, lane: u32) {
    to_window(lane, profile.centre);
    if PROFILE != CONSTANT {
        store_slope(profile, lane, 0);
        if DIMS > 1 { store_slope(profile, lane, 1 % DIMS); }
        if DIMS > 2 { store_slope(profile, lane, 2 % DIMS); }
    }
    let bits = profile.shocked | select(0u, 8u, LOOKS_AHEAD && profile.flat != 0);
    if bits != 0 { atomicOr(&flags[lane / 8], bits << (lane % 8 * 4)); }
}

fn side_at(profile: u32, slope: u32) -> Side {
    var bits = 0u;
    if SHOCK_FIX || LOOKS_AHEAD { bits = atomicLoad(&flags[profile / 8]) >> (profile % 8 * 4); }
    let shocked = bits & ALL_AXES;
    return Side(from_window(profile), from_window(slope), shocked, select(shocked, select(0, ALL_AXES, (bits & 8) != 0), LOOKS_AHEAD));
}

// Both sides of a face between two levels take what the seam kernel stored: in this slot and cell, if there is a slot.
fn seam_at(slot: u32, part: u32, lane: u32) -> vec2<u32> {
    if HAS_LEVELS {
        let row = part * FACES + lane;
        let link = table[slot * ROW + chart(FACE_DIRECTION, row)];
        let is_coarser = is_kind(link, PARENT);
        if is_coarser || is_kind(link, VIRTUAL) {
            return vec2(select(link, table[slot * ROW + chart(FACE_CHILD, row)], is_coarser), chart(select(FACE_SEAM, FACE_MEAN, is_coarser), row));
        }
    }
    return vec2(NO_SLOT, 0);
}

// The cell above a thread's face.
fn above_face(slot: u32, part: u32, lane: u32) -> Place {
    return Place(slot, block_origin(part) + position(chart(FACE_POSITION, lane), 2 * BLOCK));
}

// `diffusive` plus the flux of the waves.
fn flux_through(slot: u32, part: u32, lane: u32, diffusive: State) -> State {
    let seam = seam_at(slot, part, lane);
    if seam.x != NO_SLOT { return load_state(seam.x, state_offset(1 - job.source, seam.y)); }
    if !stage_is(WITH_WAVES) { return diffusive; }
    let slope = chart(FACE_SLOPE, lane);
    let below = side_at(chart(FACE_BELOW, lane), slope);
    let flux = ideal_face_flux(below, side_at(chart(FACE_ABOVE, lane), slope + LINES), above_face(slot, part, lane), lane / AXIS_FACES);
    if DIFFUSIVE { return flux + diffusive; }
    return flux;
}

#if HAS_TRACERS
fn tracers_through(slot: u32, part: u32, lane: u32, mass_flux: Real) -> State {
    let seam = seam_at(slot, part, lane);
    if seam.x != NO_SLOT { return load_amounts(seam.x, 1 - job.source, seam.y); }
    return tracer_flux(above_face(slot, part, lane), lane / AXIS_FACES, mass_flux);
}

fn tracers_gained(slot: u32, cell: u32, lane: u32, ratios: Vector) -> State {
    var amounts = load_amounts(slot, job.source, cell);
    for (var axis = 0u; axis < DIMS; axis++) {
        let lower = chart(CELL_FACE, axis * BLOCK_CELLS + lane);
        amounts += (from_window(lower) - from_window(lower + LINES)) * ratios[axis];
    }
    return amounts;
}
#end

#if FOLLOWS_PRESSURE
fn gas_through(slot: u32, part: u32, lane: u32, mass_flux: Real) -> State {
    let slope = chart(FACE_SLOPE, lane);
    let below = side_at(chart(FACE_BELOW, lane), slope);
    let face = states_at_face(below, side_at(chart(FACE_ABOVE, lane), slope + LINES), above_face(slot, part, lane), lane / AXIS_FACES, true);
    let left = vec2(face.left[SCALARS][RHO], whole_pressure(face.left[SCALARS][PRESSURE]));
    let right = vec2(face.right[SCALARS][RHO], whole_pressure(face.right[SCALARS][PRESSURE]));
    return face_gas(left, right, 0.5 * (face.left[FIELD] + face.right[FIELD]), mass_flux);
}

fn flow_along(lane: u32, axis: u32, ratios: Vector) -> Flow {
    let lower = chart(CELL_FACE, axis * BLOCK_CELLS + lane);
    return flow_across(from_window(lower), from_window(lower + LINES), ratios[axis]);
}

fn flow_of(lane: u32, ratios: Vector) -> Flow {
    var found = flow_along(lane, 0, ratios);
    if DIMS > 1 { found = joined(found, flow_along(lane, 1, ratios)); }
    if DIMS > 2 { found = joined(found, flow_along(lane, 2, ratios)); }
    return found;
}
#end

fn inflow(lane: u32, axis: u32) -> State {
    let lower = chart(CELL_FACE, axis * BLOCK_CELLS + lane);
    return from_face_frame(from_window(lower) - from_window(lower + LINES), axis);
}

fn gained(slot: u32, cell: u32, lane: u32, ratios: Vector) -> State {
    var next = load_state(slot, state_offset(select(job.source, 1 - job.source, stage_is(ON_TARGET)), cell));
    next += inflow(lane, 0) * ratios.x;
    if DIMS > 1 { next += inflow(lane, 1) * ratios.y; }
    if DIMS > 2 { next += inflow(lane, 2) * ratios.z; }
#if HAS_CURRENT
    // E·J₀. The fluxes of B are the electric field, and each component of that is the mean of what the axes say of it.
    var electric: Vector;
    for (var axis = 0u; axis < DIMS; axis++) {
        let lower = chart(CELL_FACE, axis * BLOCK_CELLS + lane);
        electric += cross_product(from_face_frame(from_window(lower) + from_window(lower + LINES), axis)[FIELD], Vector(unit(axis)));
    }
    let shares = 0.5 / max(Real(DIMS) - Vector(PRESENT), Vector(1));
    next[SCALARS][ENERGY] += numbers[DT] * dot(electric * shares, background_current(Place(slot, position(cell, TILE))));
#end
    return next;
}

fn evolve(block: u32, lane: u32) {
    let slot = listed(block / TILE_BLOCKS);
    let part = block % TILE_BLOCKS;
    let ratios = level_of(slot).inverse_size * numbers[DT];
    let acting = acts();
    if lane < FLAG_WORDS { atomicStore(&flags[lane], 0); }
    if acting && lane < LOADS { load_cell(slot, part, lane); }
    if LOADS > THREADS && acting && lane + THREADS < LOADS { load_cell(slot, part, lane + THREADS); }
    workgroupBarrier();

    let has_profile = acting && lane < PROFILES && stage_is(WITH_WAVES);
    var profile: Profile;
    if has_profile {
        let at = block_origin(part) + position(chart(PROFILE_POSITION, lane), BLOCK + 2) - Index(PRESENT);
        profile = profile_of(Cell(chart(PROFILE_PLACE, lane)), Place(slot, at), ALL_AXES, ratios);
    }
    let has_face = acting && (THREADS == FACES || lane < FACES);
    var diffusive: State;
    if DIFFUSIVE && has_face { diffusive = stage_diffusion(Cell(chart(FACE_PLACE, lane)), above_face(slot, part, lane), lane / AXIS_FACES); }
    workgroupBarrier();
    if has_profile { store_profile(profile, lane); }
    workgroupBarrier();

    var flux: State;
    if has_face { flux = flux_through(slot, part, lane, diffusive); }
    let has_cell = acting && lane < BLOCK_CELLS;
#if FOLLOWS_PRESSURE
    var gas: State;
    if has_face && stage_is(WITH_WAVES) { gas = gas_through(slot, part, lane, flux[SCALARS][RHO]); }
    workgroupBarrier();
    to_window(lane, gas);
    workgroupBarrier();
    if has_cell { own_flow = flow_of(lane, ratios); }
#end
    workgroupBarrier();
    to_window(lane, flux);
    workgroupBarrier();

    var amounts: State;
#if HAS_TRACERS
    var next: State;
    if has_cell { next = gained(slot, cell_in_tile(part, lane), lane, ratios); }
    if has_face { flux = tracers_through(slot, part, lane, flux[SCALARS][RHO]); }
    workgroupBarrier();
    to_window(lane, flux);
    workgroupBarrier();
#end
    if has_cell {
        let cell = cell_in_tile(part, lane);
#if HAS_TRACERS
        amounts = tracers_gained(slot, cell, lane, ratios);
#else
        let next = gained(slot, cell, lane, ratios);
#end
        finish(Place(slot, position(cell, TILE)), cell, next, amounts);
    }
}

fn cell_in_tile(part: u32, lane: u32) -> u32 {
    return select(chart(LOAD_CELL, part * LOADS + lane), lane, TILE_BLOCKS == 1);
}

// Of one cell in each of this workgroup's blocks. A step's own result and a later survey of it both come here, so
// that they agree to the bit.
fn largest_speed(first: u32, lane: u32) -> Real {
    var speed = Real(0);
    for (var block = first; block < job.end; block += job.stride) {
        let slot = listed(block / TILE_BLOCKS);
        let cell = cell_in_tile(block % TILE_BLOCKS, lane);
        let background = background_at(Place(slot, position(cell, TILE)));
        let deviation = deviation_of(load_state(slot, state_offset(1 - job.source, cell)), background);
        speed = max(speed, fastest_wave(total_of(deviation, background)) * fineness(slot));
    }
    return speed;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    if job.task == EVOLVE { evolve(job.first + group.x, lane); }
    if !stage_is(LAST_STAGE) { return; }

    let is_due = acts() && (job.task != SURVEY_IF_REPAIRED || was_last_stage_repaired());
    var speed = Real(0);
    if is_due && lane < BLOCK_CELLS { speed = largest_speed(job.first + group.x, lane); }
    workgroupBarrier();
    if lane < BLOCK_CELLS { window[0][lane] = speed; }
    workgroupBarrier();
    if lane < 4 { window[1][lane] = largest_of_quarter(lane); }
    workgroupBarrier();
    if is_due && lane == 0 { numbers[job.argument + group.x] = max(max(window[1][0], window[1][1]), max(window[1][2], window[1][3])); }
}

fn largest_of_four(first: u32) -> Real {
    return max(max(window[0][first], window[0][first + 1]), max(window[0][first + 2], window[0][first + 3]));
}

// A block has 4, 8, 16 or 64 cells.
fn largest_of_quarter(quarter: u32) -> Real {
    if BLOCK_CELLS < 64 { return largest_of_four(4 * quarter % BLOCK_CELLS); }
    let first = 16 * quarter;
    return max(max(largest_of_four(first), largest_of_four(first + 4)), max(largest_of_four(first + 8), largest_of_four(first + 12)));
}
