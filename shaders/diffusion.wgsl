// Resistivity and viscosity, as fluxes through a face. The kernel provides `Cell`, `stride` and `primitive`.

#if LIVE_DIFFUSION
#import live
#end
#if HAS_HALL
#import hall
#end

// What the cells around a face show of it, in the mesh's frame.
struct AroundFace {
    // The primitive states on its two sides, and their derivative across it.
    left: State,
    right: State,
    across: State,
    // The gradients of the normal components.
    normal_velocity: Vector,
    normal_field: Vector,
    div_u: Real,
    // Without the background's.
    current: Vector,
}

// For the lower face of the cell `above` across `axis`.
fn around_face(above: Cell, axis: u32, inverse_size: Vector) -> AroundFace {
    let below = above - stride(axis);
    let normal = Vector(unit(axis));
    var face: AroundFace;
    face.left = primitive(below);
    face.right = primitive(above);
    face.across = (face.right - face.left) * dot(inverse_size, normal);
    face.normal_velocity = normal * dot(face.across[VELOCITY], normal);
    face.normal_field = normal * dot(face.across[FIELD], normal);
    face.div_u = dot(face.across[VELOCITY], normal);
    face.current = cross_product(normal, face.across[FIELD]);
    for (var k = 1u; k < DIMS; k++) {
        let offset = stride((axis + k) % DIMS);
        let tangent = Vector(unit((axis + k) % DIMS));
        let difference = (primitive(below + offset) - primitive(below - offset)) + (primitive(above + offset) - primitive(above - offset));
        let along = difference * (0.25 * dot(inverse_size, tangent));
        face.normal_velocity += tangent * dot(along[VELOCITY], normal);
        face.normal_field += tangent * dot(along[FIELD], normal);
        face.div_u += dot(along[VELOCITY], tangent);
        face.current += cross_product(tangent, along[FIELD]);
    }
    return face;
}

#if HAS_CURRENT
fn background_current_at_face(place: Place, axis: u32) -> Vector {
    return 0.5 * (background_current(moved(place, axis, -1)) + background_current(place));
}
#end

#if LIVE_DIFFUSION
// `place` is the cell above the face.
fn local_at_face(face: AroundFace, place: Place, axis: u32, time: Real) -> Local {
    let below = moved(place, axis, -1);
    var local = local_at(place, 0.5 - 0.5 * Vector(unit(axis)), time, 0);
    local.total = (total_of(face.left, background_at(below)) + total_of(face.right, background_at(place))) * Real(0.5);
    local.tracers = (concentrations_at(job.source, below) + concentrations_at(job.source, place)) * Real(0.5);
    var current = face.current;
#if HAS_CURRENT
    current += background_current_at_face(place, axis);
#end
    local.current = sqrt(dot(current, current));
    return local;
}
#end

// The flux for this stage's share of the step, in the face's frame. `place` is where `above` lies.
fn stage_diffusion(above: Cell, place: Place, axis: u32) -> State {
    let face = around_face(above, axis, level_of(place.slot).inverse_size);
    let normal = Vector(unit(axis));
    var coefficients = vec2(resistivity_at(place, axis), constants.viscosity);
#if LIVE_DIFFUSION
    let local = local_at_face(face, place, axis, numbers[select(TIME, END_TIME, stage_is(READING_END))]);
    let live = live_diffusivities(local);
    check(live[2], local);
    coefficients += vec2(live[0], live[1]);
#end
    coefficients *= Vector(DIFFUSION_SHARES)[job.stage];

    var field = coefficients.x * (face.normal_field - face.across[FIELD]);
#if DIFFUSING_CURRENT
    field += coefficients.x * cross_product(normal, background_current_at_face(place, axis));
#end
#if HAS_HALL
    field += hall_flux(face, above, place, axis);
#end
    let rho_left = total_of(face.left, background_at(moved(place, axis, -1)))[SCALARS][RHO];
    let rho_right = total_of(face.right, background_at(place))[SCALARS][RHO];
    let dynamic_viscosity = 2 * coefficients.y / (1 / rho_left + 1 / rho_right);
    let momentum = dynamic_viscosity * (normal * (face.div_u * (2.0 / 3.0)) - (face.normal_velocity + face.across[VELOCITY]));
    let mean = (face.left + face.right) * Real(0.5);
    return to_face_frame(State(Vector(0, dot(field, mean[FIELD]) + dot(momentum, mean[VELOCITY]), 0), momentum, field), axis);
}
