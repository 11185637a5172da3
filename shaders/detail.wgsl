// For each corner block of each listed tile: the largest ratio of a detail to its limit, as f16.
// A workgroup takes a tile, a block at a time.

#import interpolate
#import mean

// As the bits of f32 numbers, which order as the numbers do.
var<workgroup> ratios: array<atomic<u32>, CORNERS>;

fn largest_of(first: u32) -> Vector {
    return Vector(bitcast<vec3<f32>>(vec3(atomicLoad(&status.largest[first]), atomicLoad(&status.largest[first + 1]), atomicLoad(&status.largest[first + 2])))) + SIZES_BEYOND_SURVEY[first / 3];
}

// For each component, that of its group: those along the mesh's axes, or the rest.
fn group_scales(largest: Vector) -> Vector {
    return select(Vector(most(select(largest, Vector(), PRESENT))), Vector(most(select(Vector(), largest, PRESENT))), PRESENT);
}

fn inverse_limit(threshold: Real, scales: Vector, natural: Vector) -> Vector {
    return 1 / max(threshold * min(scales, constants.most_scale * natural), constants.least_detail * natural);
}

// By variable. That of ψ is 0.
fn inverse_limits(threshold: Real) -> State {
    let scalars = largest_of(0).xyy;
    let momentum = sqrt(scalars[RHO] * scalars[ENERGY]);
    let field = max(most(largest_of(6)), 1e-6 * sqrt(scalars[ENERGY]));
    let least_field = max(0.01 * field, 1e-6 * sqrt(scalars[ENERGY]));
    return State(
        inverse_limit(threshold, scalars, scalars) * Vector(1, 1, 0),
        inverse_limit(threshold, max(group_scales(largest_of(3)), Vector(0.01 * momentum)), Vector(momentum)),
        inverse_limit(threshold, max(group_scales(largest_of(6)), Vector(least_field)), Vector(field)),
    );
}

fn group_squared(ratio: Vector) -> Real {
    return max(dot(ratio, select(Vector(), ratio, PRESENT)), dot(ratio, select(ratio, Vector(), PRESENT)));
}

fn ratio_squared(detail: State, limits: State) -> Real {
    let scalars = detail[SCALARS] * limits[SCALARS];
    return max(most(scalars * scalars), max(group_squared(detail[MOMENTUM] * limits[MOMENTUM]), group_squared(detail[FIELD] * limits[FIELD])));
}

#if IS_LOCAL
// Each primitive variable is judged against the cell's own state. `physics/detail.rs` has the rule.
fn local_ratio_squared(detail: State, stored: State, background: State, threshold: Real) -> Real {
    let w = total_of(deviation_of(stored, background), background);
    let rho = w[SCALARS][RHO];
    let u = w[VELOCITY];
    let velocity = (detail[MOMENTUM] - u * detail[SCALARS][RHO]) / rho;
    let work = detail[SCALARS][RHO] * (background[SCALARS][POTENTIAL] - 0.5 * dot(u, u)) + dot(u, detail[MOMENTUM]) + dot(stored[FIELD], detail[FIELD]);
    let motion = rho * dot(velocity, velocity);
    let field = dot(detail[FIELD], detail[FIELD]);
    let heat = abs(detail[SCALARS][ENERGY] - work) + 0.5 * (motion + field);

    let limit = max(threshold * min(constants.most_scale / weight_in_background(background), 1), constants.least_detail);
    let stiffness = constants.gamma * w[SCALARS][PRESSURE] + dot(w[FIELD], w[FIELD]);
    let of_density = detail[SCALARS][RHO] / (limit * rho);
    let of_pressure = (constants.gamma - 1) * heat / max(limit * w[SCALARS][PRESSURE], constants.least_detail * abs(stored[SCALARS][ENERGY]));
    return max(max(of_density * of_density, of_pressure * of_pressure), max(motion / stiffness, field / total_pressure(w)) / (limit * limit));
}
#end

#if HAS_TRACERS
fn coarse_concentrations(first: Place) -> State {
    if parent_of(first.slot) != NO_SLOT { return concentrations_at(job.source, coarser(first)); }
    let amounts = project_amounts(first);
    return amounts * (1 / amounts[2].z);
}

// Each against its tracer's range.
fn tracer_ratio(detail: State, threshold: Real) -> Real {
    var largest: Vector;
    for (var column = 0u; column < (TRACERS + 2) / 3; column++) {
        largest = max(largest, abs(detail[column]) / max(threshold * TRACER_SCALES[column], TRACER_LEAST_DETAILS[column]));
    }
    return most(largest);
}
#end

@compute @workgroup_size(BLOCK_CELLS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let item = job.first + group.x;
    let slot = listed(item);
    let limits = inverse_limits(level_of(slot).threshold);
    let at = position(lane, BLOCK);
    if lane < CORNERS { atomicStore(&ratios[lane], 0); }
    for (var block = 0u; block < TILE_BLOCKS; block++) {
        let origin = block_origin(block);
        let first = first_child(slot, origin, lane);
        if lane < WINDOW {
            if parent_of(slot) == NO_SLOT { to_window(lane, project(first)); } else { to_window(lane, fetch(job.source, coarser(first))); }
        }
        workgroupBarrier();
        let place = Place(slot, origin + at);
        let stored = load(job.source, place);
        var detail = stored - predict(at);
#if FOLLOWS_PRESSURE
        // A parent that keeps its children's heat lacks some of their energy, which is no detail.
        detail[SCALARS][ENERGY] -= (project(Place(slot, place.at & Index(~1))) - from_window(parent_in_window(at)))[SCALARS][ENERGY];
#end
#if IS_LOCAL
        var ratio = sqrt(local_ratio_squared(detail, stored, background_at(place), level_of(slot).threshold));
#else
        var ratio = sqrt(ratio_squared(detail, limits));
#end
#if HAS_TRACERS
        workgroupBarrier();
        if lane < WINDOW { to_window(lane, coarse_concentrations(first)); }
        workgroupBarrier();
        ratio = max(ratio, tracer_ratio(concentrations_at(job.source, place) - predict(at), level_of(slot).threshold));
#end
        atomicMax(&ratios[index_of(2 * (origin + at) / i32(TILE), 2)], bitcast<u32>(f32(min(ratio, LARGEST_RATIO))));
        workgroupBarrier();
    }
    if lane < CORNERS / 2 {
        let pair = vec2(atomicLoad(&ratios[2 * lane]), atomicLoad(&ratios[2 * lane + 1]));
        status.details[item * (CORNERS / 2) + lane] = pack2x16float(bitcast<vec2<f32>>(pair));
    }
}
