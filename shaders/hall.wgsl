// The Hall term. `physics/hall.rs` has the equations.

#import live

// Of a primitive state with its background.
fn dispersion(w: State) -> Real {
    return HALL * sqrt(dot(w[FIELD], w[FIELD])) / w[SCALARS][RHO];
}

// The flux of B through the lower face of the cell `above`, which lies at `place`.
fn hall_flux(face: AroundFace, above: Cell, place: Place, axis: u32) -> Vector {
    let left = total_of(face.left, background_at(moved(place, axis, -1)));
    let right = total_of(face.right, background_at(place));
    var current = face.current;
#if HAS_CURRENT
    current += background_current_at_face(place, axis);
#end
    var electric = cross_product(current, left[FIELD] + right[FIELD]) * (HALL / (left[SCALARS][RHO] + right[SCALARS][RHO]));
    // A conducting wall has no electric field along it, and its images do not see to that for this term.
    let index = index_on_level(place, Vector())[axis];
    let sides = u32(index < 0.5) + 2 * u32(index > cells_on_level(place.slot)[axis] - 0.5);
    if (REFLECTING_SIDES >> (2 * axis) & sides) != 0 { electric = Vector(); }

    let outer = primitive(above + stride(axis))[FIELD] - primitive(above - 2 * stride(axis))[FIELD];
    let speed = max(dispersion(left), dispersion(right)) * level_of(place.slot).inverse_size[axis];
    return cross_product(Vector(unit(axis)), electric) + (outer - 3 * (face.right[FIELD] - face.left[FIELD])) * (WHISTLER_DAMPING * speed);
}
