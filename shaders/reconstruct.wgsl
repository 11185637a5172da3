// Limited linear profiles within a cell.

// The change from a cell's centre to its upper face.
fn half_slope(below: Vector, centre: Vector, above: Vector) -> Vector {
    let down = centre - below;
    let up = above - centre;
    let least = min(max(down, up), Vector());
    let most = max(min(down, up), Vector());
    if PROFILE == MC { return min(max(0.25 * (down + up), least), most); }
    if PROFILE == MINMOD { return 0.5 * (least + most); }
    if PROFILE == VAN_LEER { return select(Vector(), down * up / (down + up), down * up > Vector()); }
    return Vector();
}

fn half_slopes(below: State, centre: State, above: State) -> State {
    return State(half_slope(below[0], centre[0], above[0]), half_slope(below[1], centre[1], above[1]), half_slope(below[2], centre[2], above[2]));
}

// Beside a value that is lost in the round-off of the cell's own, a face's ρ or p could round to zero.
fn keep_positive(face: State, centre: State, ahead: State) -> State {
    var positive = max(face[SCALARS].xy, min(centre[SCALARS].xy, ahead[SCALARS].xy));
    // Such a density's slope is not that of these deviations. `with_gas` keeps it positive.
    if SPLITS_DENSITY { positive.x = face[SCALARS][RHO]; }
    return State(Vector(positive, face[SCALARS][PSI]), face[VELOCITY], face[FIELD]);
}
