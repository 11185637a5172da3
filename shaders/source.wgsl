// What `[source]` does to a cell over a step, or over half of one. `physics/source.rs` has the idea.

#import live
#if HAS_HEAT
#import heating
#end

// What the sources add to a unit of volume, and the total primitive state midway.
struct Kick {
    mass: Real,
    impulse: Vector,
    heat: Real,
    middle: State,
}

// Adds a share of it to a primitive state or deviation, whose whole density is `rho`.
fn kicked(w: State, kick: Kick, rho: Real, share: Real) -> State {
    let mass = share * kick.mass;
    let pressure = select((constants.gamma - 1) * share * kick.heat, SOUND_SPEED_SQUARED * mass, ISOTHERMAL);
    return State(w[SCALARS] + Vector(mass, pressure, 0), w[VELOCITY] + kick.impulse * (share / (rho + mass)), w[FIELD]);
}

// For a cell that the fluxes take from the total state `start` to `end` in a `span` of time, whose middle `given` has.
// `signs` turn the image beyond a wall into the state inside. For a whole step it is of second order, and finds faults.
fn find_kick(given: Local, start: State, given_end: State, signs: State, span: Real, is_whole_step: bool) -> Kick {
    var end = given_end;
    if !(min(end[SCALARS][RHO], end[SCALARS][PRESSURE]) > 0) { end = start; }
    var local = given;
    local.total = product((start + end) * Real(0.5), signs);
    var kick: Kick;
#if HAS_FORCING
    let first = live_forcing(local);
    if is_whole_step { check(first[4], local); }
    kick.mass = span * first[0];
    kick.impulse = span * Vector(first[1], first[2], first[3]);
    local.total = kicked(local.total, kick, local.total[SCALARS][RHO], 0.5);
#end
#if HAS_HEAT
    let temperature = start[SCALARS][PRESSURE] / start[SCALARS][RHO];
    local.total[SCALARS][PRESSURE] = local.total[SCALARS][RHO] * temperature;
    let heat = live_heat(local);
    if is_whole_step { check(heat[1], local); }
    let rho = end[SCALARS][RHO] + kick.mass;
    let drift = (end[SCALARS][PRESSURE] / rho - temperature) / span;
    let changes = march(local, temperature, drift, (constants.gamma - 1) / rho, heat[0], span);
    kick.heat = heat_of(changes.y * rho);
    local.total[SCALARS][PRESSURE] = local.total[SCALARS][RHO] * (temperature + 0.5 * changes.x);
#end
#if HAS_FORCING
    if is_whole_step {
        let second = live_forcing(local);
        check(second[4], local);
        let impulse = span * Vector(second[1], second[2], second[3]);
        // With this velocity, a force's work is just what the kinetic energy gains.
        local.total[VELOCITY] += 0.5 * (impulse - kick.impulse) / local.total[SCALARS][RHO];
        kick.mass = span * second[0];
        kick.impulse = impulse;
    }
#end
    kick.impulse *= signs[VELOCITY];
    kick.middle = local.total;
    return kick;
}

// As a change of the stored state.
fn stored_kick(kick: Kick, background: State) -> State {
    let u = kick.middle[VELOCITY];
    let gain = kick.impulse / kick.middle[SCALARS][RHO];
    let energy = kick.heat + dot(u, kick.impulse) + kick.mass * (background[SCALARS][POTENTIAL] + 0.5 * dot(u, u) + 0.125 * dot(gain, gain));
    return State(Vector(kick.mass, energy, 0), kick.impulse + kick.mass * u, Vector());
}

// A cell beyond a wall takes the image of the sources inside, so that no mass crosses.
fn wall_signs(place: Place) -> State {
    let index = index_on_level(place, Vector(0.5));
    let beyond = select(vec3(0u), vec3(1u, 4u, 16u), index < Vector()) | select(vec3(0u), vec3(2u, 8u, 32u), index > cells_on_level(place.slot));
    let reflected = select(Vector(1), Vector(-1), (beyond & vec3(REFLECTING_SIDES)) != vec3(0u));
    let mirrored = select(Vector(1), Vector(-1), (beyond & vec3(MIRRORING_SIDES)) != vec3(0u));
    return State(Vector(1), reflected * mirrored, reflected * mirrored.yzx * mirrored.zxy);
}
