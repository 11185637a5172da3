// Prediction of the listed parts from their parents. A workgroup takes a block, and a thread a cell.

#import interpolate
#if FOLLOWS_PRESSURE
#import adiabatic
#end

var<workgroup> values: array<Real, BLOCK_CELLS>;

// The least of the siblings' values, and their sum.
fn over_siblings(lane: u32, value: Real) -> vec2<Real> {
    workgroupBarrier();
    values[lane] = value;
    workgroupBarrier();
    var found = vec2(value, 0);
    for (var corner = 0u; corner < CORNERS; corner++) {
        let sibling = values[index_of((position(lane, BLOCK) & Index(~1)) + position(corner, 2), BLOCK)];
        found = vec2(min(found.x, sibling), found.y + sibling);
    }
    return found;
}

fn shrink(parent: State, child: State, own: Real, least: Real, limited: ptr<function, bool>) -> State {
    if !(least < LEAST_SHARE * own) { return child; }
    *limited = true;
    return parent + (child - parent) * max((1 - LEAST_SHARE) * own / (own - least), 0);
}

#if STORES_TOTALS
fn limit(lane: u32, place: Place, parent: State, predicted: State, limited: ptr<function, bool>) -> State {
    let child = shrink(parent, predicted, parent[SCALARS][RHO], over_siblings(lane, predicted[SCALARS][RHO]).x, limited);
    return shrink(parent, child, thermal_energy(parent), over_siblings(lane, thermal_energy(child)).x, limited);
}
#else
// Each child is judged against the one that shares its parent's deviation out as the background is shared out.
fn limit(lane: u32, place: Place, parent: State, predicted: State, limited: ptr<function, bool>) -> State {
    let of_parent = background_at(coarser(place));
    let own = background_at(place);
    var even = stored_of(carried_over(deviation_of(parent, of_parent), of_parent, own), own);
    let excess = over_siblings(lane, even[SCALARS][ENERGY] - parent[SCALARS][ENERGY]).y / Real(CORNERS);
    even[SCALARS][ENERGY] -= excess * shares_of(own, of_parent).y;
    let whole = whole_gas(even, own);
    let child = shrink(even, predicted, 1, over_siblings(lane, whole_gas(predicted, own)[SCALARS][RHO] / whole[SCALARS][RHO]).x, limited);
    if ISOTHERMAL { return child; }
    return shrink(even, child, 1, over_siblings(lane, thermal_energy(whole_gas(child, own)) / thermal_energy(whole)).x, limited);
}
#end

#if HAS_TRACERS
// The concentrations of a child of density `rho`, from those in the window. With its siblings it holds its parent's amounts.
fn balanced(lane: u32, at: Index, rho: Real) -> State {
    let parent = from_window(parent_in_window(at));
    var change = predict(at) - parent;
    var down = State(TRACER_LEAST) - parent;
    var up = State(TRACER_MOST) - parent;
    let mass = over_siblings(lane, rho).y;
    for (var tracer = 0u; tracer < TRACERS; tracer++) {
        let predicted = change[tracer / 3][tracer % 3];
        let own = predicted - over_siblings(lane, rho * predicted).y / mass;
        let room = max(select(up[tracer / 3][tracer % 3], -down[tracer / 3][tracer % 3], own < 0), 0);
        change[tracer / 3][tracer % 3] = own * over_siblings(lane, select(1, room / abs(own), room < abs(own))).x;
    }
    return parent + change;
}
#end

#if FOLLOWS_PRESSURE
// The heat that a child must gain to have the predicted heat, where it would have the predicted energy. `motions` is the prediction of those.
fn heat_to_keep(place: Place, parent: State, child: State, motions: Real) -> Real {
    let of_parent = background_at(coarser(place));
    // Its density is limited only after this.
    let thinnest = LEAST_SHARE * (of_parent[SCALARS][RHO] + parent[SCALARS][RHO]);
    let own = motion(child, max(background_at(place)[SCALARS][RHO] + child[SCALARS][RHO], thinnest));
    return share_of_stored(parent, of_parent) * (own - motions);
}
#end

#if CONDUCTS
fn temperature_of(w: State) -> Real {
    return w[SCALARS][PRESSURE] / w[SCALARS][RHO];
}

// The heat that a child must gain to keep within the temperatures around its parent. `physics/conduction.rs` has the reason.
fn against_overshoot(lane: u32, place: Place, child: State) -> Real {
    let w = total_of(deviation_of(child, background_at(place)), background_at(place));
    let own = temperature_of(w);
    let mean = over_siblings(lane, w[SCALARS][PRESSURE]).y / over_siblings(lane, w[SCALARS][RHO]).y;
    var least = mean;
    var greatest = mean;
    for (var direction = 0u; direction < DIRECTIONS; direction++) {
        let other = temperature_of(total_at(job.source, Place(parent_of(place.slot), coarser(place).at + position(direction, 3) - Index(PRESENT))));
        least = min(least, other);
        greatest = max(greatest, other);
    }
    let allowed = select(1, (clamp(own, least, greatest) - mean) / (own - mean), own < least || own > greatest);
    return heat_of((over_siblings(lane, allowed).x - 1) * w[SCALARS][RHO] * (own - mean));
}
#end

@compute @workgroup_size(BLOCK_CELLS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let block = job.first + group.x;
    let part = listed_part(block / TILE_BLOCKS);
    let slot = part.slot;
    let origin = block_origin(block % TILE_BLOCKS);
    let first = first_child(slot, origin, lane);
    let loads = lane < WINDOW && holds(part, first.at, 2);
    if loads { to_window(lane, fetch(job.source, coarser(first))); }
    workgroupBarrier();

    let at = position(lane, BLOCK);
    let place = Place(slot, origin + at);
    let parent = from_window(parent_in_window(at));
    var child = predict(at);
#if FOLLOWS_PRESSURE
    workgroupBarrier();
    if loads { window[0][lane] = motion_at(coarser(first)); }
    workgroupBarrier();
    child[SCALARS][ENERGY] += heat_to_keep(place, parent, child, predict(at)[0].x);
#end
    var limited = false;
    child = limit(lane, place, parent, child, &limited);
#if CONDUCTS
    // Only a new tile is listed without strips.
    if job.argument == 0 { child[SCALARS][ENERGY] += against_overshoot(lane, place, child); }
#end
    let stores = acts() && holds(part, place.at, 1);
    if stores {
        store(job.source, place, child);
        if limited && all((at & Index(1)) == Index()) && !is_copy(slot) { atomicAdd(&status.fallbacks, 1); }
    }
#if HAS_TRACERS
    workgroupBarrier();
    if loads { to_window(lane, concentrations_at(job.source, coarser(first))); }
    workgroupBarrier();
    let rho = background_at(place)[SCALARS][RHO] + child[SCALARS][RHO];
    let concentrations = balanced(lane, at, rho);
    if stores { store_amounts(slot, job.source, index_of(place.at, TILE), concentrations * rho); }
#end
}
