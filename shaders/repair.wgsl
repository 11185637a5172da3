// One round, `job.argument`, of the cure of unsound cells. It is seldom needed, so a few workgroups take all the leaves.
// A face beside such a cell trades the flux that it had for the fallback's, on both its sides.

#import lone_face
#import raise
#if HAS_TRACERS
#import tracer
#end
#if HAS_HOLDS
#import prescribe
#end

const UNMARKED = 1000u;

fn mark_of(place: Place) -> u32 {
    let mark = u32(load_number(place.slot, mark_offset(place.at)));
    return select(mark, UNMARKED, mark == 0);
}

// Of the state, and of the tracers' amounts.
struct Gain {
    state: State,
    amounts: State,
}

// The fallback's flux less the one that the stage used.
fn flux_gain(above: Place, axis: u32) -> Gain {
    own_slot = above.slot;
    let used = lone_face_flux(above, axis);
    var left = primitive(above.at - unit(axis));
    var right = primitive(above.at);
#if HAS_BACKGROUND
    let backgrounds = find_ground(above, axis);
    left = with_gas(left, left, backgrounds[0]);
    right = with_gas(right, right, backgrounds[1]);
#end
    let fallback = with_potential(lax_friedrichs(to_face_frame(left, axis), to_face_frame(right, axis), numbers[SPEED]));
    var gain = Gain(from_face_frame(fallback - used, axis), State());
#if HAS_TRACERS
    let mass = fallback[SCALARS][RHO];
    gain.amounts = concentrations_at(job.source, moved(above, axis, i32(mass < 0) - 1)) * mass - tracer_flux(above, axis, used[SCALARS][RHO]);
#end
    return gain;
}

// The mean gain of the faces on one side of a cell that fall back in this round.
fn side_gain(cell: Place, axis: u32, upper: i32, changed: ptr<function, bool>) -> Gain {
    let beyond = cell.at + unit(axis) * (2 * upper - 1);
    let link = link_of(cell.slot, tile_offset(beyond));
    let other = Place(link, beyond & Index(LAST));
    let parts = select(1, CORNERS / 2, is_kind(link, PARENT));
    var gain: Gain;
    for (var part = 0u; part < parts; part++) {
        var above = Place(cell.slot, cell.at + unit(axis) * upper);
        var mark = UNMARKED;
        if is_kind(link, PARENT) {
            let fine = finer(other, position_on_side(part, axis, 2) + unit(axis) * (1 - upper));
            above = Place(fine.slot, fine.at + unit(axis) * (1 - upper));
            mark = mark_of(fine);
        } else if is_kind(link, VIRTUAL) {
            mark = mark_of(coarser(other));
        } else if link < NO_SLOT {
            mark = mark_of(other);
        }
        if min(mark, mark_of(cell)) == job.argument {
            let more = flux_gain(above, axis);
            gain = Gain(gain.state + more.state, gain.amounts + more.amounts);
            *changed = true;
        }
    }
    return Gain(gain.state * (1 / Real(parts)), gain.amounts * (1 / Real(parts)));
}

fn within_ranges(c: State) -> State {
    return State(clamp(c[0], TRACER_LEAST[0], TRACER_MOST[0]), clamp(c[1], TRACER_LEAST[1], TRACER_MOST[1]), clamp(c[2], TRACER_LEAST[2], TRACER_MOST[2]));
}

fn repair(cell: Place) {
    let mark = mark_of(cell);
    // Diffusion alone has no flux to fall back from.
    let sides = select(0, 2 * DIMS, stage_is(WITH_WAVES));
    if mark == job.argument && sides > 0 { atomicAdd(&status.fallbacks, 1); }

    let ratios = level_of(cell.slot).inverse_size * numbers[DT] * select(Real(1), Real(0.5), stage_is(AVERAGING));
    var change: State;
    var amounts = load_amounts(cell.slot, 1 - job.source, index_of(cell.at, TILE));
    var changed = false;
    for (var side = 0u; side < sides; side++) {
        let gain = side_gain(cell, side / 2, i32(side % 2), &changed);
        let ratio = ratios[side / 2] * (1 - 2 * Real(side % 2));
        change += gain.state * ratio;
        amounts += gain.amounts * ratio;
    }
    if !changed && mark == UNMARKED { return; }
    if stage_is(LAST_STAGE) { change[SCALARS][PSI] *= numbers[DAMPING]; }
    if ISOTHERMAL { change[SCALARS][ENERGY] = 0; }

    let background = background_at(cell);
    var state = load(1 - job.source, cell) + change;
#if HAS_HOLDS
    let contents = held(cell, Contents(state, amounts));
    state = contents.state;
    amounts = contents.amounts;
#end
    if !accept(whole_gas(state, background)) {
        // Other threads of this round read the mark, but to them a later round is the same as none.
        if mark == UNMARKED { store_number(cell.slot, mark_offset(cell.at), Real(job.argument + 1)); }
        if job.argument == ROUNDS {
            let rho = background[SCALARS][RHO] + state[SCALARS][RHO];
            let given = amounts * select(0, 1 / rho, rho > 0);
            state = raise_or_fail(cell, state, Vector(WEIGHTS_IN_STEP)[job.stage]);
            amounts = within_ranges(given) * (background[SCALARS][RHO] + state[SCALARS][RHO]);
        }
    }
    store(1 - job.source, cell, state);
    store_amounts(cell.slot, 1 - job.source, index_of(cell.at, TILE), amounts);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    if status.unsound != job.stage + 1 || !acts() { return; }
    for (var turn = job.first + group.x; turn < job.end; turn += job.stride) {
        let index = turn * GROUP + lane;
        if index < job.count * TILE_CELLS { repair(listed_cell(index)); }
    }
}
