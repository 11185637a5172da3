// Thermal conduction and its super steps. `physics/conduction.rs` has the method.

// While heat is conducted, a leaf's cell in the spare buffer holds these numbers, and its mark is its inflow of heat.
const TEMPERATURE = 0u;
const FIRST_TEMPERATURE = 1u;
// The rise of the temperature for a unit of heat: 0 in a cell that keeps it.
const WARMING = 2u;
const GAIN = 3u;
const EARLIER_GAIN = 4u;
const FIRST_INFLOW = 5u;
// By axis: the flux through its face on a side of the leaf.
const SIDE_FLUXES = 6u;

fn thermal_offset(place: Place, number: u32) -> u32 {
    return state_offset(1 - job.source, index_of(place.at, TILE)) + number;
}

fn thermal(place: Place, number: u32) -> Real {
    return load_number(place.slot, thermal_offset(place, number));
}

fn set_thermal(place: Place, number: u32, value: Real) {
    store_number(place.slot, thermal_offset(place, number), value);
}

fn reach(stages: u32) -> Real {
    return Real((stages + 4) * (stages - 1)) / 6;
}

fn stages_for(dt: Real, rate: Real) -> u32 {
    var stages = 2u;
    for (; stages < MOST_STAGES && reach(stages) < dt * rate * (0.5 * CONDUCTION_MARGIN); stages++) {}
    return stages;
}

fn scale_of_stage(j: u32) -> Real {
    if j < 2 { return 1 / Real(1 + 2 * j); }
    return Real(4 * (j - 1) * (j + 4)) / Real(3 * j * (j + 1) * (j + 2) * (j + 3));
}

// Of the last gain, the one before, the present inflow, and the first.
fn weights(stage: u32, stages: u32, span: Real) -> vec4<Real> {
    let time = span / reach(stages);
    if stage == 1 { return vec4(0, 0, time, 0); }
    let last = Real(2 * stage + 1) / Real(stage) * scale_of_stage(stage) / scale_of_stage(stage - 1);
    let before = -Real(stage + 1) / Real(stage) * scale_of_stage(stage) / scale_of_stage(stage - 2);
    let of_first = Real(stage * (stage + 1) / 2) * scale_of_stage(stage - 1) - 1;
    return vec4(last, before, last * time, last * time * of_first);
}

fn limited(a: Real, b: Real, most: Real) -> Real {
    return min(max(0.5 * (a + b), most * min(max(a, b), 0)), most * max(min(a, b), 0));
}
