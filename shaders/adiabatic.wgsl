// At a low beta the pressure follows its own equation. `physics/adiabatic.rs` has the idea.

// 0 up to 1, and 1 from 2 on.
fn ramp(ratio: Real) -> Real {
    return min(max(ratio - 1, 0), 1);
}

// How far a total primitive state follows its pressure.
fn adiabatic_share(w: State) -> Real {
    let limit = 0.5 * ADIABATIC_BELOW_BETA * dot(w[FIELD], w[FIELD]);
    if !(w[SCALARS][PRESSURE] < limit + limit) { return 0; }
    return 1 - ramp(w[SCALARS][PRESSURE] / limit);
}

fn share_of_stored(u: State, background: State) -> Real {
    return adiabatic_share(total_of(deviation_of(u, background), background));
}

// The kinetic and magnetic part of a stored energy, at the whole density `rho`.
fn motion(u: State, rho: Real) -> Real {
    return 0.5 * (dot(u[MOMENTUM], u[MOMENTUM]) / rho + dot(u[FIELD], u[FIELD]));
}

fn motion_at(place: Place) -> Real {
    return motion(fetch(job.source, place), density_at(job.source, place));
}

// p − p₀ of a stored state, even where that leaves p negative.
fn pressure_by_energy(u: State, background: State) -> Real {
    let energy = u[SCALARS][ENERGY] - u[SCALARS][RHO] * background[SCALARS][POTENTIAL];
    return (constants.gamma - 1) * (energy - motion(u, background[SCALARS][RHO] + u[SCALARS][RHO]));
}

// The gas at a face, as a state, so that it can pass through workgroup memory. Its last column is the mean B₁.
// The velocity and the pressure of what the mass flux carries through, and the lesser temperature of the two sides:
const CROSSING = 0;
// The whole pressures that the cells below and above show:
const SHOWN = 1;

// Each side has the whole ρ and p.
fn face_gas(below: vec2<Real>, above: vec2<Real>, field: Vector, mass_flux: Real) -> State {
    let upwind = select(below, above, mass_flux < 0);
    let coldest = min(below[PRESSURE] / below[RHO], above[PRESSURE] / above[RHO]);
    return State(Vector(mass_flux / upwind[RHO], upwind[PRESSURE], coldest), Vector(below[PRESSURE], above[PRESSURE], 0), field);
}

// What the flow through a cell's faces does to its gas in a stage.
struct Flow {
    // dt·∂p/∂t, dt·∇·u and dt²·|∇B₁|².
    gain: Real,
    expansion: Real,
    unevenness: Real,
    // The least temperature at any face.
    coldest: Real,
}

// Through a cell's lower and upper face on one axis. `ratio` is dt/h.
fn flow_across(lower: State, upper: State, ratio: Real) -> Flow {
    let expansion = ratio * (upper[CROSSING].x - lower[CROSSING].x);
    let carried = ratio * (lower[CROSSING].x * lower[CROSSING].y - upper[CROSSING].x * upper[CROSSING].y);
    let own = 0.5 * (lower[SHOWN].y + upper[SHOWN].x);
    let change = ratio * (upper[FIELD] - lower[FIELD]);
    return Flow(carried - (constants.gamma - 1) * own * expansion, expansion, dot(change, change), min(lower[CROSSING].z, upper[CROSSING].z));
}

fn joined(flow: Flow, other: Flow) -> Flow {
    return Flow(flow.gain + other.gain, flow.expansion + other.expansion, flow.unevenness + other.unevenness, min(flow.coldest, other.coldest));
}

// How far a flow is that of a shock, in a cell whose total primitive state is `w`. `ratio` is dt over the cell's longest side.
fn as_shock(flow: Flow, w: State, ratio: Real) -> Real {
    let sound_speed = sqrt(constants.gamma * w[SCALARS][PRESSURE] / w[SCALARS][RHO]);
    let by_field = SHOCK_AGAINST_FIELD * sqrt(flow.unevenness / w[SCALARS][RHO]);
    return ramp(-flow.expansion / max(SHOCK_MACH * ratio * sound_speed, by_field));
}

// What a cell's pressure should be, from the two that the stage has found. `cold` is that at the least temperature around.
fn right_pressure(by_energy: Real, adiabatic: Real, cold: Real, shock: Real) -> Real {
    let bounded = max(adiabatic + shock * (by_energy - adiabatic), min(adiabatic, cold));
    return select(bounded, max(bounded, by_energy), DISSIPATIVE);
}
