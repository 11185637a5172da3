// The flux through a face, in the mesh's frame. The kernel provides `primitive(at)`.

// Through the lower face of the cell `above` across `axis`.
fn ideal_flux(above: Index, axis: u32) -> State {
    var left = primitive(above - unit(axis));
    var right = primitive(above);
    if PROFILE != CONSTANT {
        let left_face = at_face(primitive(above - 2 * unit(axis)), left, right);
        right = at_face(primitive(above + unit(axis)), right, left);
        left = left_face;
    }
    return from_face_frame(hlld(to_face_frame(left, axis), to_face_frame(right, axis), numbers[SPEED]), axis);
}

fn face_flux(above: Place, axis: u32) -> State {
    var flux = ideal_flux(above.at, axis);
    if DIFFUSIVE {
        flux += diffusive_flux(above.at, axis, level_of(above.slot).inverse_size, resistivity_at(above, axis));
    }
    return flux;
}
