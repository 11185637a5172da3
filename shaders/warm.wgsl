// The second sweep of the stage `job.argument` of conduction, which moves each temperature on. FREEZE comes before the
// stages, and THAW after them. A thread takes a cell.

#import conduction
#import live
#import raise

fn freeze(cell: Place) {
    let local = local_in(job.source, cell, time_now());
    let gas = local.total[SCALARS];
    var warming = (constants.gamma - 1) / gas[RHO];
#if HAS_THERMOSTATS
    if live_thermostats(local)[0] > 0 { warming = 0; }
#end
    set_thermal(cell, TEMPERATURE, gas[PRESSURE] / gas[RHO]);
    set_thermal(cell, FIRST_TEMPERATURE, gas[PRESSURE] / gas[RHO]);
    set_thermal(cell, WARMING, warming);
    set_thermal(cell, GAIN, 0);
    set_thermal(cell, EARLIER_GAIN, 0);
}

fn inflow_from_finer(cell: Place) -> Real {
    var inflow = Real(0);
    for (var axis = 0u; HAS_LEVELS && axis < DIMS; axis++) {
        let upper = i32(cell.at[axis] == LAST);
        let beyond = cell.at + unit(axis) * (2 * upper - 1);
        let link = link_of(cell.slot, tile_offset(beyond));
        if is_kind(link, PARENT) {
            var sum = Real(0);
            for (var part = 0u; part < CORNERS / 2; part++) {
                let fine = finer(Place(link, beyond & Index(LAST)), position_on_side(part, axis, 2) + unit(axis) * (1 - upper));
                sum += thermal(fine, SIDE_FLUXES + axis);
            }
            inflow += Real(1 - 2 * upper) * sum / Real(CORNERS / 2) * level_of(cell.slot).inverse_size[axis];
        }
    }
    return inflow;
}

fn warm(cell: Place) {
    let inflow = load_number(cell.slot, mark_offset(cell.at)) + inflow_from_finer(cell);
    if job.argument == 1 { set_thermal(cell, FIRST_INFLOW, inflow); }
    let terms = vec4(thermal(cell, GAIN), thermal(cell, EARLIER_GAIN), inflow, thermal(cell, FIRST_INFLOW));
    let warming = thermal(cell, WARMING);
    let gain = select(0, dot(terms, weights(job.argument, status.stages, 0.5 * numbers[DT])), warming > 0);
    set_thermal(cell, EARLIER_GAIN, terms.x);
    set_thermal(cell, GAIN, gain);
    set_thermal(cell, TEMPERATURE, thermal(cell, FIRST_TEMPERATURE) + warming * gain);
}

fn thaw(cell: Place) {
    var state = load(job.source, cell);
    state[SCALARS][ENERGY] += thermal(cell, GAIN);
    let temperature = thermal(cell, TEMPERATURE);
    let is_safe = temperature > 0.5 * thermal(cell, FIRST_TEMPERATURE) && !any(not_finite(Vector(temperature)));
    if !is_safe && !accept(whole_gas(state, background_at(cell))) { state = raise_or_fail(cell, state, 1); }
    store(job.source, cell, state);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = job.first * GROUP + id.x;
    if index >= job.count * TILE_CELLS || !acts() || job.argument > status.stages { return; }
    let cell = listed_cell(index);
    if job.task == FREEZE { freeze(cell); } else if job.task == THAW { thaw(cell); } else { warm(cell); }
}
