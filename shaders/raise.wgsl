// The last cure of an unsound cell: floors, which are counted. One that is not finite stops the run.

#import fallback

fn count_floor_energy(share: Real) {
    let quanta = min(f32(share) * QUANTA_IN_ENERGY, 1e19);
    let high = floor(quanta / 4294967296.0);
    let low = u32(quanta - high * 4294967296.0 + 0.5);
    let carry = u32(atomicAdd(&status.floor_energy_low, low) > ~low);
    atomicAdd(&status.floor_energy_high, u32(high) + carry);
}

// `weight_in_step` is how much of a change is left at the end of the step.
fn raise_or_fail(cell: Place, unsound: State, weight_in_step: Real) -> State {
    var state = unsound;
    if first_not_finite(state) == VARIABLES { state = less_background(raise(whole_gas(state, background_at(cell))), background_at(cell)); }
    if first_not_finite(state) == VARIABLES {
        atomicAdd(&status.floors, 1);
        for (var side = 0u; side < 2 * DIMS; side++) {
            let link = link_of(cell.slot, unit(side / 2) * (2 * i32(side % 2) - 1));
            if link > NO_SLOT { atomicOr(&status.floored_sides, 1u << side); }
        }
        let added = abs(state[SCALARS][ENERGY] - unsound[SCALARS][ENERGY]);
        count_floor_energy(added * level_of(cell.slot).volume_share * weight_in_step / constants.mean_energy);
    } else if atomicAdd(&status.faults, 1) == 0 {
        status.fault_slot = cell.slot;
        status.fault_cell = index_of(cell.at, TILE);
        status.fault_variable = first_not_finite(state);
        status.ended = 1;
    }
    return state;
}
