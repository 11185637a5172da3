// The predictor of the MUSCL-Hancock step. `physics/hancock.rs` has the equations.

// The terms of −∂w/∂t with a derivative along x, for which `slope` stands.
fn outflow_along_x(w: State, slope: State, cleaning_speed: Real) -> State {
    let u = w[VELOCITY].x;
    let b = w[FIELD];
    let volume = 1 / w[SCALARS][RHO];
    let expansion = slope[VELOCITY].x;
    let push = slope[SCALARS][PRESSURE] + dot(b.yz, slope[FIELD].yz);
    let compressed = vec2(w[SCALARS][RHO], constants.gamma * w[SCALARS][PRESSURE]);
    return State(
        Vector(u * slope[SCALARS].xy + compressed * expansion, cleaning_speed * cleaning_speed * slope[FIELD].x),
        u * slope[VELOCITY] + Vector(push * volume, -(b.x * volume) * slope[FIELD].yz),
        u * slope[FIELD] + Vector(slope[SCALARS][PSI], b.yz * expansion - b.x * slope[VELOCITY].yz),
    );
}

fn outflow_along(w: State, slope: State, axis: u32, cleaning_speed: Real) -> State {
    return from_face_frame(outflow_along_x(to_face_frame(w, axis), to_face_frame(slope, axis), cleaning_speed), axis);
}

// The state at a cell's centre half a step on. `start` is `w`, or its deviation from a background. By axis, `ratios` are dt/h.
fn half_step(start: State, w: State, half_slopes: array<State, 3>, ratios: Vector, cleaning_speed: Real) -> State {
    var loss = outflow_along(w, half_slopes[0], 0, cleaning_speed) * ratios.x;
    if DIMS > 1 { loss += outflow_along(w, half_slopes[1], 1, cleaning_speed) * ratios.y; }
    if DIMS > 2 { loss += outflow_along(w, half_slopes[2], 2, cleaning_speed) * ratios.z; }
    return start - loss;
}

fn has_positive_faces(centre: State, half_slopes: array<State, 3>) -> bool {
    var largest = abs(half_slopes[0][SCALARS].xy);
    if DIMS > 1 { largest = max(largest, abs(half_slopes[1][SCALARS].xy)); }
    if DIMS > 2 { largest = max(largest, abs(half_slopes[2][SCALARS].xy)); }
    return all(largest < centre[SCALARS].xy);
}
