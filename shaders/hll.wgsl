// The HLL flux without the cleaning's part, of primitive states in the face's frame.

#import hlld

fn with_normal_field(w: State, normal_field: Real) -> State {
    return State(w[SCALARS], w[VELOCITY], Vector(normal_field, w[FIELD].yz));
}

fn hll(given_left: State, given_right: State, waves: FastWaves) -> State {
    let left = with_normal_field(given_left, waves.pair.normal_field);
    let right = with_normal_field(given_right, waves.pair.normal_field);
    let u_left = conserved_at_face(left);
    let u_right = conserved_at_face(right);
    let f_left = ideal_flux(left, u_left[SCALARS][ENERGY]);
    let f_right = ideal_flux(right, u_right[SCALARS][ENERGY]);
    let s_left = min(waves.speed_left, 0);
    let s_right = max(waves.speed_right, 0);
    return ((f_left * s_right - f_right * s_left) + (u_right - u_left) * (s_left * s_right)) * (1 / (s_right - s_left));
}
