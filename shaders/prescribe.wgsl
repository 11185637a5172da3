// What the formulas of the holds or of the sides make of a cell.

#import live

// Their programs give a deviation, the concentrations, whether any entry holds, and a fault.
const APPLIES = VARIABLES + TRACERS;
alias Prescribed = array<Real, APPLIES + 2>;

// A stored state, and its tracers' amounts.
struct Contents {
    state: State,
    amounts: State,
}

fn prescribe(given: Local, values: Prescribed) -> Local {
    var local = given;
    local.deviation = State(values[0], values[1], values[8], values[2], values[3], values[4], values[5], values[6], values[7]);
    // FXC would unroll every loop around one that wrote these by their index.
    local.tracers = State(
        tracer_in(values, 0), tracer_in(values, 1), tracer_in(values, 2),
        tracer_in(values, 3), tracer_in(values, 4), tracer_in(values, 5),
        tracer_in(values, 6), tracer_in(values, 7), 0,
    );
    return local;
}

fn tracer_in(values: Prescribed, tracer: u32) -> Real {
    return select(0, values[min(VARIABLES + tracer, APPLIES)], tracer < TRACERS);
}

fn contents_of(local: Local) -> Contents {
    let rho = local.background[SCALARS][RHO] + local.deviation[SCALARS][RHO];
    return Contents(stored_of(local.deviation, local.background), local.tracers * rho);
}

#if HAS_HOLDS
// At the time of the stage's result. A cell that no entry holds keeps its bits.
fn held(place: Place, contents: Contents) -> Contents {
    var local = local_at(place, Vector(0.5), numbers[select(TIME, END_TIME, stage_is(WRITING_END))], 0);
    local.background = background_at(place);
    local.deviation = deviation_of(contents.state, local.background);
    local.tracers = contents.amounts * (1 / (local.background[SCALARS][RHO] + contents.state[SCALARS][RHO]));
    let outputs = live_holds(local);
    check(outputs[APPLIES + 1], local);
    if outputs[APPLIES] > 0 { return contents_of(prescribe(local, outputs)); }
    return contents;
}
#end
