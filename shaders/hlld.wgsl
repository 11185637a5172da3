// The HLLD flux, of primitive states in the face's frame. `physics/hlld.rs` has the equations.
// Over a background the waves see the whole field, while energies and pressures hold only what `background.wgsl` says.

#import glm

alias Transverse = vec2<Real>;

struct Starred {
    inverse_gap: Real,
    rho: Real,
    root_rho: Real,
    velocity: Transverse,
    field: Transverse,
}

fn starred(w: State, speed: Real, total_pressure: Real, bn: Real, contact: Real) -> Starred {
    let mass = w[SCALARS][RHO] * (speed - w[VELOCITY].x);
    let gap = speed - contact;
    let denominator = mass * gap - bn * bn;
    let transverse = whole_field(w[FIELD]).yz;
    let q = select((contact - w[VELOCITY].x) / denominator, 0, abs(denominator) < DEGENERATE_SHARE * whole_total_pressure(total_pressure));
    let inverse_gap = 1 / gap;
    let rho = mass * inverse_gap;
    return Starred(inverse_gap, rho, sqrt(rho), w[VELOCITY].yz - bn * q * transverse, w[FIELD].yz + mass * q * transverse);
}

fn flux_at_face(rho: Real, velocity: Vector, field: Vector, total_pressure: Real, energy: Real) -> State {
    let mass = rho * velocity.x;
    let whole = whole_field(field);
    let pull = tension(field);
    return State(
        Vector(mass, (energy + whole_pressure(total_pressure)) * velocity.x - whole.x * dot(velocity, field), 0),
        Vector(mass * velocity.x + (total_pressure - pull.x), mass * velocity.yz - pull.yz),
        Vector(0, whole.yz * velocity.x - whole.x * velocity.yz),
    );
}

struct FastWaves {
    pair: Pair,
    // The total pressures.
    p_left: Real,
    p_right: Real,
    speed_left: Real,
    speed_right: Real,
}

// The total pressure and c_f² of a state that is given the normal field `bn`.
fn pressure_and_speed(w: State, bn: Real) -> vec2<Real> {
    let field = Vector(bn, w[FIELD].yz);
    let whole = whole_field(field);
    return vec2(
        with_cross_pressure(w[SCALARS][PRESSURE] + 0.5 * (bn * bn + dot(field.yz, field.yz)), field),
        fast_speed_squared(w[SCALARS][RHO], constants.gamma * whole_pressure(w[SCALARS][PRESSURE]), whole.x * whole.x, dot(whole.yz, whole.yz)),
    );
}

// The conserved form of a state at the face.
fn conserved_at_face(w: State) -> State {
    return to_conserved(State(Vector(w[SCALARS][RHO], whole_pressure(w[SCALARS][PRESSURE]), w[SCALARS][PSI]), w[VELOCITY], w[FIELD]));
}

fn fast_waves(left: State, right: State, cleaning_speed: Real) -> FastWaves {
    let pair = solve_pair(left, right, cleaning_speed);
    let at_left = pressure_and_speed(left, pair.normal_field);
    let at_right = pressure_and_speed(right, pair.normal_field);
    let fast = sqrt(max(at_left.y, at_right.y));
    return FastWaves(
        pair,
        at_left.x,
        at_right.x,
        min(left[VELOCITY].x, right[VELOCITY].x) - fast,
        max(left[VELOCITY].x, right[VELOCITY].x) + fast,
    );
}

// Without the cleaning's part.
fn hlld(left: State, right: State, waves: FastWaves) -> State {
    let own_bn = waves.pair.normal_field;
    let bn = whole_field(Vector(own_bn)).x;
    let p_left = waves.p_left;
    let p_right = waves.p_right;
    let speed_left = waves.speed_left;
    let speed_right = waves.speed_right;
    let u_left = left[VELOCITY].x;
    let u_right = right[VELOCITY].x;

    // The fan.
    let mass_left = left[SCALARS][RHO] * (speed_left - u_left);
    let mass_right = right[SCALARS][RHO] * (speed_right - u_right);
    let weight = 1 / (mass_right - mass_left);
    let contact = ((mass_right * u_right - mass_left * u_left) - (p_right - p_left)) * weight;
    let fan_pressure = ((mass_right * p_left - mass_left * p_right) + mass_left * mass_right * (u_right - u_left)) * weight;
    let a = starred(left, speed_left, p_left, bn, contact);
    let b = starred(right, speed_right, p_right, bn, contact);

    // The state at the face, from the outside in.
    let from_right = contact < 0;
    var w = left;
    var star = a;
    if from_right {
        w = right;
        star = b;
    }
    w[FIELD].x = own_bn;
    var rho = w[SCALARS][RHO];
    var velocity = w[VELOCITY];
    var field = w[FIELD];
    var total_pressure = select(p_left, p_right, from_right);
    var energy = conserved_at_face(w)[SCALARS][ENERGY];
    if speed_left <= 0 && speed_right >= 0 {
        let u = velocity.x;
        let star_work = dot(star.velocity, star.field);
        let work = bn * ((u - contact) * own_bn + (dot(velocity.yz, field.yz) - star_work));
        energy = ((select(speed_left, speed_right, from_right) - u) * energy + (whole_pressure(fan_pressure) * contact - whole_pressure(total_pressure) * u) + work) * star.inverse_gap;
        rho = star.rho;
        velocity = Vector(contact, star.velocity);
        field = Vector(own_bn, star.field);
        total_pressure = fan_pressure;
        if contact * contact * star.rho < bn * bn {
            let bn_sign = select(Real(1), Real(-1), bn < 0);
            let share = 1 / (a.root_rho + b.root_rho);
            velocity = Vector(contact, ((a.root_rho * a.velocity + b.root_rho * b.velocity) + bn_sign * (b.field - a.field)) * share);
            field = Vector(own_bn, ((a.root_rho * b.field + b.root_rho * a.field) + bn_sign * (a.root_rho * b.root_rho) * (b.velocity - a.velocity)) * share);
            energy += select(-bn_sign, bn_sign, from_right) * star.root_rho * (star_work - dot(velocity.yz, field.yz));
        }
    }
    return flux_at_face(rho, velocity, field, total_pressure, energy);
}

fn ideal_flux(w: State, energy: Real) -> State {
    return flux_at_face(w[SCALARS][RHO], w[VELOCITY], w[FIELD], with_cross_pressure(total_pressure(w), w[FIELD]), energy);
}

fn physical_flux(w: State, energy: Real, cleaning_speed: Real) -> State {
    return add_cleaning_flux(Pair(w[FIELD].x, w[SCALARS][PSI]), cleaning_speed, ideal_flux(w, energy));
}
