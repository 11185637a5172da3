// The fluxes between two levels, computed on the finer one, and their means for the coarser one. Both wait in the
// virtual tile beside the face, in the stage's target buffer, which is free until the neighbours are next updated.
// A thread takes a face. A listed word is a leaf's slot, with the side above it.

#import lone_face
#import diffusion
#import window
#if HAS_TRACERS
#import tracer
#end

const WINDOW = GROUP;

fn mean_of_two(first: u32, apart: u32) -> State {
    return (from_window(first) + from_window(first + apart)) * Real(0.5);
}

// Of the faces that make up a coarser one.
fn mean_flux(first: u32) -> State {
    if DIMS == 1 { return from_window(first); }
    if DIMS == 2 { return mean_of_two(first, 1); }
    return (mean_of_two(first, 1) + mean_of_two(first + TILE, 1)) * Real(0.5);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index = (job.first + group.x) * GROUP + lane;
    let has_face = index < job.count * SIDE_FACES && acts();
    let word = listed(min(index / SIDE_FACES, job.count - 1));
    let axis = (word >> SLOT_BITS) / 2;
    let upper = i32(word >> SLOT_BITS & 1);
    own_slot = word & NO_SLOT;
    let on_side = position_on_side(index % SIDE_FACES, axis, TILE);
    let above = Place(own_slot, on_side + unit(axis) * upper * i32(TILE));
    let across = link_of(own_slot, unit(axis) * (2 * upper - 1));
    var flux: State;
    if has_face {
        if stage_is(WITH_WAVES) { flux = lone_face_flux(above, axis); }
        if DIFFUSIVE { flux += stage_diffusion(above.at, above, axis); }
        store_state(across, state_offset(1 - job.source, axis * SIDE_FACES + index % SIDE_FACES), flux);
        to_window(lane, flux);
    }
    workgroupBarrier();
    let has_mean = has_face && all((on_side & Index(1)) == Index());
    let place = DIMS * SIDE_FACES + axis * (2 * SIDE_FACES / CORNERS) + face_on_side(on_side / 2, axis, TILE / 2);
    if has_mean { store_state(across, state_offset(1 - job.source, place), mean_flux(lane)); }
#if HAS_TRACERS
    workgroupBarrier();
    if has_face {
        flux = tracer_flux(above, axis, flux[SCALARS][RHO]);
        store_amounts(across, 1 - job.source, axis * SIDE_FACES + index % SIDE_FACES, flux);
        to_window(lane, flux);
    }
    workgroupBarrier();
    if has_mean { store_amounts(across, 1 - job.source, place, mean_flux(lane)); }
#end
}
