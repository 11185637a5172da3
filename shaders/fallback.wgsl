// What happens to a cell that a stage leaves without a positive density or pressure.

#import hlld

// Compilers assume that no number is NaN, so only the bits tell.
fn not_finite(values: Vector) -> vec3<bool> {
    let exponent = vec3(job.exponent_bits);
    return (bitcast<vec3<u32>>(vec3<f32>(values)) & exponent) == exponent;
}

// The index in a stored state of the first variable that is not finite, or VARIABLES.
fn first_not_finite(u: State) -> u32 {
    let none = vec3(VARIABLES);
    let first = min(select(none, vec3(0u, 1u, 8u), not_finite(u[SCALARS])),
        min(select(none, vec3(2u, 3u, 4u), not_finite(u[MOMENTUM])), select(none, vec3(5u, 6u, 7u), not_finite(u[FIELD]))));
    return min(first.x, min(first.y, first.z));
}

fn accept(u: State) -> bool {
    let least = max(constants.thermal_energy_floor, 2 * EPSILON * u[SCALARS][ENERGY]);
    let thermal = thermal_energy(u);
    // Every other variable goes into the thermal energy.
    let finite = !any(not_finite(Vector(u[SCALARS][RHO], thermal, u[SCALARS][PSI])));
    return finite && u[SCALARS][RHO] > constants.density_floor && thermal > least;
}

fn raise(unsound: State) -> State {
    var u = unsound;
    if u[SCALARS][RHO] <= 0 {
        u[MOMENTUM] = Vector();
        u[SCALARS][ENERGY] = 0;
    }
    u[SCALARS][RHO] = max(u[SCALARS][RHO], 2 * constants.density_floor);
    let other = 0.5 * (dot(u[MOMENTUM], u[MOMENTUM]) / u[SCALARS][RHO] + dot(u[FIELD], u[FIELD]));
    u[SCALARS][ENERGY] = max(u[SCALARS][ENERGY], other + max(2 * constants.thermal_energy_floor, 8 * EPSILON * other));
    return u;
}

fn speed_at_face(w: State) -> Real {
    return abs(w[VELOCITY].x) + sqrt(pressure_and_speed(w, w[FIELD].x).y);
}

fn lax_friedrichs(left: State, right: State, cleaning_speed: Real) -> State {
    let speed = max(max(speed_at_face(left), speed_at_face(right)), cleaning_speed);
    let u_left = conserved_at_face(left);
    let u_right = conserved_at_face(right);
    let both = physical_flux(left, u_left[SCALARS][ENERGY], cleaning_speed) + physical_flux(right, u_right[SCALARS][ENERGY], cleaning_speed);
    return (both - (u_right - u_left) * speed) * Real(0.5);
}
