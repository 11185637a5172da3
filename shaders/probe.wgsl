// The state at each probe. A thread takes a leaf, and looks whether it holds any. `physics/probe.rs` has the method.

#import live

// The primitive state, or else the concentrations.
fn probed_in(place: Place, part: u32) -> State {
    if part == 1 { return concentrations_at(job.source, place); }
    return total_of(deviation_at(job.source, place), background_at(place));
}

// At `offset` sides from the centre of a cell.
fn between_cells(cell: Place, offset: Vector, part: u32) -> State {
    let own = probed_in(cell, part);
    var value = own;
    var lowest = own;
    var highest = own;
    for (var axis = 0u; axis < DIMS; axis++) {
        let along = dot(offset, Vector(unit(axis)));
        let other = probed_in(moved(cell, axis, select(1, -1, along < 0)), part);
        value += (other - own) * abs(along);
        lowest = State(min(lowest[0], other[0]), min(lowest[1], other[1]), min(lowest[2], other[2]));
        highest = State(max(highest[0], other[0]), max(highest[1], other[1]), max(highest[2], other[2]));
    }
    return State(clamp(value[0], lowest[0], highest[0]), clamp(value[1], lowest[1], highest[1]), clamp(value[2], lowest[2], highest[2]));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = job.first * GROUP + id.x;
    if item >= job.count || !acts() { return; }
    let slot = listed(item);
    let corner = index_on_level(Place(slot, Index()), Vector());
    let fineness = level_of(slot).fineness;
    var local: Local;
    local.time = time_now();
    var coordinates = live_probes(local);
    for (var probe = 0u; probe < PROBES; probe++) {
        let given = probe * DIMS + min(vec3(0u, 1u, 2u), vec3(DIMS - 1));
        let point = select(Vector(), Vector(coordinates[given.x], coordinates[given.y], coordinates[given.z]), PRESENT);
        // A point on the upper side has no cell above it.
        let cell = floor(min(point, Vector(FINEST_CELLS) - 1) * fineness);
        let at = Index(cell - corner);
        if any(at < Index()) || any(at > Index(LAST)) { continue; }

        let offset = point * fineness - (cell + 0.5);
        let first = job.argument + probe * (VARIABLES + TRACERS);
        let w = between_cells(Place(slot, at), offset, 0);
        // The last tells that the probe was found.
        var state = array<Real, 9>(w[SCALARS][RHO], w[SCALARS][PRESSURE], w[VELOCITY].x, w[VELOCITY].y, w[VELOCITY].z, w[FIELD].x, w[FIELD].y, w[FIELD].z, 1);
        for (var v = 0u; v < VARIABLES; v++) { numbers[first + v] = state[v]; }
#if HAS_TRACERS
        var concentrations = between_cells(Place(slot, at), offset, 1);
        for (var tracer = 0u; tracer < TRACERS; tracer++) { numbers[first + VARIABLES + tracer] = concentrations[tracer / 3][tracer % 3]; }
#end
    }
}
