// Moves the listed cells' cargo, `job.argument`, to the parcel that goes to other ranks, or from the one that came.
// A thread takes a cell. A listed cell is its slot, and then its index there.

#import conduction

fn carry(slot: u32, offset: u32, place: u32) {
    if job.task == PACK { numbers[PARCEL + place] = load_number(slot, offset); } else { store_number(slot, offset, numbers[PARCEL + place]); }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = job.first * GROUP + id.x;
    if item >= job.count { return; }
    let slot = listed(2 * item);
    let cell = listed(2 * item + 1);
    let place = Place(slot, position(cell, TILE));
    if job.argument == OF_STATE {
        let first = item * (VARIABLES + TRACERS);
        let amounts = AMOUNTS + (job.source * TILE_CELLS + cell) * TRACERS;
        for (var v = 0u; v < VARIABLES + TRACERS; v++) {
            carry(slot, select(amounts + v - VARIABLES, state_offset(job.source, cell) + v, v < VARIABLES), first + v);
        }
    } else if job.argument == OF_HEAT_FLUXES {
        for (var axis = 0u; axis < DIMS; axis++) { carry(slot, thermal_offset(place, SIDE_FLUXES + axis), item * DIMS + axis); }
    } else {
        carry(slot, select(thermal_offset(place, TEMPERATURE), mark_offset(place.at), job.argument == OF_MARK), item);
    }
}
