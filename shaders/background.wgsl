// The deviation from a background. `physics/background.rs` has the equations.
// For a run that stores its totals, each function leaves the background out.

const GRAVITY = VELOCITY;
const POTENTIAL = PSI;

#if HAS_BACKGROUND
fn background_at(place: Place) -> State {
    let cell = locate(place);
    return load_state(cell.x, BACKGROUNDS + cell.y * VARIABLES);
}

// The primitive state that a deviation stands for.
fn total_of(deviation: State, background: State) -> State {
    return State(deviation[SCALARS] + Vector(background[SCALARS].xy, 0), deviation[VELOCITY], deviation[FIELD] + background[FIELD]);
}

// What the Riemann solvers know of the background: its mean at the face, in the face's frame.
var<private> ground: State;

fn whole_pressure(deviation: Real) -> Real { return ground[SCALARS][PRESSURE] + deviation; }
fn whole_field(deviation: Vector) -> Vector { return ground[FIELD] + deviation; }
fn with_cross_pressure(pressure: Real, field: Vector) -> Real { return pressure + dot(ground[FIELD], field); }
fn whole_total_pressure(deviation: Real) -> Real { return with_cross_pressure(whole_pressure(deviation), 0.5 * ground[FIELD]); }
fn tension(field: Vector) -> Vector { return whole_field(field).x * field + field.x * ground[FIELD]; }

// A deviation from a cell's `background` at that face, with the whole density. If ρ or p is not positive, it has those of the cell.
fn with_gas(face: State, centre: State, background: State) -> State {
    var gas = vec2(background[SCALARS][RHO] + face[SCALARS][RHO], face[SCALARS][PRESSURE]);
    if !(min(gas.x, whole_pressure(gas.y)) > 0) {
        let own = background[SCALARS].xy + centre[SCALARS].xy;
        gas = vec2(own.x, max(own.y, EPSILON * ground[SCALARS][PRESSURE]) - ground[SCALARS][PRESSURE]);
    }
    return State(Vector(gas, face[SCALARS][PSI]), face[VELOCITY], face[FIELD]);
}

// Mass carries its potential energy.
fn with_potential(flux: State) -> State {
    return State(flux[SCALARS] + Vector(0, ground[SCALARS][POTENTIAL] * flux[SCALARS][RHO], 0), flux[MOMENTUM], flux[FIELD]);
}
#else
fn background_at(place: Place) -> State { return State(); }
fn total_of(deviation: State, background: State) -> State { return deviation; }
fn whole_pressure(deviation: Real) -> Real { return deviation; }
fn whole_field(deviation: Vector) -> Vector { return deviation; }
fn with_cross_pressure(pressure: Real, field: Vector) -> Real { return pressure; }
fn whole_total_pressure(deviation: Real) -> Real { return deviation; }
fn tension(field: Vector) -> Vector { return field.x * field; }
fn with_potential(flux: State) -> State { return flux; }
#end

// What a relative variation in a cell counts for. `physics/detail.rs` has the reason.
fn weight_in_background(background: State) -> Real {
#if VARIES_LOCALLY
    return sqrt(background[SCALARS][PRESSURE] / LARGEST_PRESSURE);
#else
    return 1;
#end
}

#if HAS_CURRENT
fn background_current(place: Place) -> Vector {
    let cell = locate(place);
    return load_state(cell.x, CURRENTS + cell.y * VARIABLES)[FIELD];
}
#end

#if STORES_TOTALS
fn deviation_of(u: State, background: State) -> State { return to_positive_primitive(u); }
fn stored_of(deviation: State, background: State) -> State { return to_conserved(deviation); }
fn whole_gas(u: State, background: State) -> State { return u; }
fn less_background(whole: State, background: State) -> State { return whole; }
fn carried_over(deviation: State, old: State, background: State) -> State { return deviation; }
fn excess_energy(u: State, background: State) -> Real { return u[SCALARS][ENERGY]; }
#else
// The energy that is neither potential nor the background's.
fn own_energy(u: State, background: State) -> Real {
#if ISOTHERMAL
    return 0.5 * (dot(u[MOMENTUM], u[MOMENTUM]) / (background[SCALARS][RHO] + u[SCALARS][RHO]) + dot(u[FIELD], u[FIELD]));
#else
    return u[SCALARS][ENERGY] - u[SCALARS][RHO] * background[SCALARS][POTENTIAL];
#end
}

fn deviation_of(u: State, background: State) -> State {
    let volume = 1 / (background[SCALARS][RHO] + u[SCALARS][RHO]);
#if ISOTHERMAL
    let pressure = SOUND_SPEED_SQUARED * u[SCALARS][RHO];
#else
    let energy = own_energy(u, background);
    let thermal = energy - 0.5 * (dot(u[MOMENTUM], u[MOMENTUM]) * volume + dot(u[FIELD], u[FIELD]));
    let least = EPSILON * (abs(energy) + background[SCALARS][PRESSURE]) - background[SCALARS][PRESSURE];
    let pressure = max((constants.gamma - 1) * thermal, least);
#end
    return State(Vector(u[SCALARS][RHO], pressure, u[SCALARS][PSI]), u[MOMENTUM] * volume, u[FIELD]);
}

fn stored_of(deviation: State, background: State) -> State {
    let excess = deviation[SCALARS][RHO];
    let momentum = (background[SCALARS][RHO] + excess) * deviation[VELOCITY];
    let motion = 0.5 * (dot(momentum, deviation[VELOCITY]) + dot(deviation[FIELD], deviation[FIELD]));
    let energy = heat_of(deviation[SCALARS][PRESSURE]) + motion + excess * background[SCALARS][POTENTIAL];
    return State(Vector(excess, select(energy, 0, ISOTHERMAL), deviation[SCALARS][PSI]), momentum, deviation[FIELD]);
}

// With the whole gas but B₁ alone: what floors judge.
fn whole_gas(u: State, background: State) -> State {
    let rho = background[SCALARS][RHO] + u[SCALARS][RHO];
#if ISOTHERMAL
    let energy = dot(u[MOMENTUM], u[MOMENTUM]) / abs(rho) + dot(u[FIELD], u[FIELD]) + 1;
#else
    let energy = own_energy(u, background) + heat_of(background[SCALARS][PRESSURE]);
#end
    return State(Vector(rho, energy, u[SCALARS][PSI]), u[MOMENTUM], u[FIELD]);
}

fn less_background(whole: State, background: State) -> State {
    let excess = max(whole[SCALARS][RHO], 4 * EPSILON * background[SCALARS][RHO]) - background[SCALARS][RHO];
    let thermal = heat_of(background[SCALARS][PRESSURE]);
    let potential = excess * background[SCALARS][POTENTIAL];
    let energy = (whole[SCALARS][ENERGY] - thermal) + potential + 4 * EPSILON * (thermal + abs(potential));
    return State(Vector(excess, select(energy, 0, ISOTHERMAL), whole[SCALARS][PSI]), whole[MOMENTUM], whole[FIELD]);
}

// Of ρ and of p: one background's over another's, or 1 where they have none. Equal ones give exactly 1 on any device.
fn shares_of(part: State, whole: State) -> vec2<Real> {
    let of_whole = whole[SCALARS].xy;
    return select(vec2<Real>(1), part[SCALARS].xy / of_whole, (of_whole > vec2<Real>()) & (of_whole != part[SCALARS].xy));
}

fn carried_over(deviation: State, old: State, background: State) -> State {
    return State(deviation[SCALARS] * Vector(shares_of(background, old), 1), deviation[VELOCITY], deviation[FIELD]);
}

// By how much the total energy passes the background's own.
fn excess_energy(u: State, background: State) -> Real {
    return own_energy(u, background) + dot(background[FIELD], u[FIELD]);
}
#end

fn deviation_at(buffer: u32, place: Place) -> State {
    return deviation_of(fetch(buffer, place), background_at(place));
}

fn total_at(buffer: u32, place: Place) -> State {
    return total_of(deviation_at(buffer, place), background_at(place));
}

fn density_at(buffer: u32, place: Place) -> Real {
    return background_at(place)[SCALARS][RHO] + fetch(buffer, place)[SCALARS][RHO];
}

// The tracers' concentrations, as a state.
fn concentrations_at(buffer: u32, place: Place) -> State {
#if HAS_TRACERS
    let cell = locate(place);
    return load_amounts(cell.x, buffer, cell.y) * (1 / density_at(buffer, place));
#else
    return State();
#end
}
