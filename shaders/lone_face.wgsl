// The flux through one face, from the banks.

#import faces
#import direct

fn side_of(cell: Place, axis: u32) -> Side {
    let own = 1u << axis;
    let axes = select(0, own, PROFILE != CONSTANT) | select(0, ALL_AXES & ~own, SHOCK_FIX);
    let profile = profile_of(cell.at, cell, select(axes, ALL_AXES, LOOKS_AHEAD), level_of(cell.slot).inverse_size * numbers[DT]);
    var slope = profile.slopes[0];
    if axis == 1 { slope = profile.slopes[1]; }
    if axis == 2 { slope = profile.slopes[2]; }
    return Side(profile.centre, slope, profile.shocked, profile.flat);
}

// That of ideal MHD through the lower face of the cell `above`, in the face's frame.
fn lone_face_flux(above: Place, axis: u32) -> State {
    own_slot = above.slot;
#if HAS_FORMULAS
    // A loop is compiled once, which with formulas in it saves seconds.
    var below: Side;
    var side: Side;
    for (var by = -1; by <= 0; by++) {
        below = side;
        side = side_of(moved(above, axis, by), axis);
    }
    return ideal_face_flux(below, side, above, axis);
#else
    return ideal_face_flux(side_of(moved(above, axis, -1), axis), side_of(above, axis), above, axis);
#end
}
