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

// The primitive state at the face of `centre` towards `ahead`.
fn at_face(behind: State, centre: State, ahead: State) -> State {
    let face = centre + State(half_slope(behind[0], centre[0], ahead[0]), half_slope(behind[1], centre[1], ahead[1]), half_slope(behind[2], centre[2], ahead[2]));
    // Beside a value that is lost in the round-off of the cell's own, the face's ρ or p could round to zero.
    let positive = max(face[SCALARS].xy, min(centre[SCALARS].xy, ahead[SCALARS].xy));
    return State(Vector(positive, face[SCALARS][PSI]), face[VELOCITY], face[FIELD]);
}
