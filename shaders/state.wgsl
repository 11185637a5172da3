// The variables of a cell. A matrix holds them, so that states add and scale as a whole.
// Its columns are (ρ, E, ψ), ρu and B when conserved, and (ρ, p, ψ), u and B when primitive.

alias Vector = vec3<Real>;
alias State = mat3x3<Real>;

const SCALARS = 0;
const MOMENTUM = 1;
const VELOCITY = 1;
const FIELD = 2;
const RHO = 0;
const ENERGY = 1;
const PRESSURE = 1;
const PSI = 2;

fn thermal_energy(u: State) -> Real {
    return u[SCALARS][ENERGY] - 0.5 * (dot(u[MOMENTUM], u[MOMENTUM]) / u[SCALARS][RHO] + dot(u[FIELD], u[FIELD]));
}

fn total_pressure(w: State) -> Real {
    return w[SCALARS][PRESSURE] + 0.5 * dot(w[FIELD], w[FIELD]);
}

fn to_primitive(u: State) -> State {
    let p = (constants.gamma - 1) * thermal_energy(u);
    return State(Vector(u[SCALARS][RHO], p, u[SCALARS][PSI]), u[MOMENTUM] * (1 / u[SCALARS][RHO]), u[FIELD]);
}

// A pressure lost in the round-off of E stays positive.
fn to_positive_primitive(u: State) -> State {
    var w = to_primitive(u);
    w[SCALARS][PRESSURE] = (constants.gamma - 1) * max(thermal_energy(u), EPSILON * u[SCALARS][ENERGY]);
    return w;
}

// The thermal energy of a pressure. An isothermal gas has none, and its γ is 1.
fn heat_of(pressure: Real) -> Real {
#if ISOTHERMAL
    return 0;
#else
    return pressure / (constants.gamma - 1);
#end
}

fn to_conserved(w: State) -> State {
    let rho = w[SCALARS][RHO];
    let energy = heat_of(w[SCALARS][PRESSURE]) + 0.5 * (rho * dot(w[VELOCITY], w[VELOCITY]) + dot(w[FIELD], w[FIELD]));
    return State(Vector(rho, energy, w[SCALARS][PSI]), rho * w[VELOCITY], w[FIELD]);
}

// Variable by variable.
fn product(a: State, b: State) -> State {
    return State(a[0] * b[0], a[1] * b[1], a[2] * b[2]);
}

fn cross_product(a: Vector, b: Vector) -> Vector {
    return a.yzx * b.zxy - a.zxy * b.yzx;
}

fn most(values: Vector) -> Real {
    return max(values.x, max(values.y, values.z));
}

// The frame's x is the mesh's `axis`.
fn to_face_frame(state: State, axis: u32) -> State {
    let m = state[MOMENTUM];
    let b = state[FIELD];
    return State(state[SCALARS], select(select(m, m.yzx, axis == 1), m.zxy, axis == 2), select(select(b, b.yzx, axis == 1), b.zxy, axis == 2));
}

fn from_face_frame(state: State, axis: u32) -> State {
    return to_face_frame(state, select(3 - axis, 0, axis == 0));
}

// From the squares of B along and across the direction.
fn fast_speed_squared(rho: Real, gamma_p: Real, along: Real, across: Real) -> Real {
    let field = along + across;
    let root = sqrt((gamma_p - field) * (gamma_p - field) + 4 * gamma_p * across);
    return (gamma_p + field + root) / (rho + rho);
}

// |u| + c_f along the x of the state's frame.
fn wave_speed(w: State) -> Real {
    let b = w[FIELD];
    return abs(w[VELOCITY].x) + sqrt(fast_speed_squared(w[SCALARS][RHO], constants.gamma * w[SCALARS][PRESSURE], b.x * b.x, dot(b.yz, b.yz)));
}

// Of a primitive state, along the mesh's axes.
fn fastest_wave(w: State) -> Real {
    var speed = wave_speed(w);
    if DIMS > 1 { speed = max(speed, wave_speed(to_face_frame(w, 1))); }
    if DIMS > 2 { speed = max(speed, wave_speed(to_face_frame(w, 2))); }
    return speed;
}
