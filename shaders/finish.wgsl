// The end of a stage: a cell that has gained its fluxes gains its gravity and sources, is held, and is stored.

#import fallback
#if HAS_SOURCES
#import source
#end
#if HAS_HOLDS
#import prescribe
#end
#if FOLLOWS_PRESSURE
#import adiabatic

// That through the faces of the thread's cell. The stage sets it.
var<private> own_flow: Flow;

// The deviation of the pressure that the stage adds its gain to.
fn starting_pressure(slot: u32, cell: u32, stored: State, background: State) -> Real {
    if !stage_is(ON_TARGET | AVERAGING) { return deviation_of(stored, background)[SCALARS][PRESSURE]; }
    let of_target = pressure_by_energy(load_state(slot, state_offset(1 - job.source, cell)), background);
    if stage_is(ON_TARGET) { return of_target; }
    var source = stored;
    if KEEPS_KICKS { source -= load_state(slot, KICKS + cell * VARIABLES); }
    return 0.5 * (of_target + pressure_by_energy(source, background));
}

// The heat that gives a cell the pressure of its flow, as far as its beta is low.
fn heat_by_flow(slot: u32, cell: u32, next: State, background: State) -> Real {
    let stored = load_state(slot, state_offset(job.source, cell));
    let w = total_of(deviation_of(stored, background), background);
    let share = adiabatic_share(w);
    if !(share > 0) { return 0; }
    let by_energy = pressure_by_energy(next, background);
    let adiabatic = starting_pressure(slot, cell, stored, background) + own_flow.gain * select(Real(1), Real(0.5), stage_is(AVERAGING));
    let cold = (background[SCALARS][RHO] + next[SCALARS][RHO]) * own_flow.coldest - background[SCALARS][PRESSURE];
    let inverse_size = level_of(slot).inverse_size;
    let least_ratio = -most(-select(inverse_size.xxx, inverse_size, PRESENT)) * numbers[DT];
    return share * heat_of(right_pressure(by_energy, adiabatic, cold, as_shock(own_flow, w, least_ratio)) - by_energy);
}
#end

fn finish(place: Place, cell: u32, gained: State, gained_amounts: State) {
    let slot = place.slot;
    let new_state = state_offset(1 - job.source, cell);
    let background = background_at(place);
    var next = gained;
    var amounts = gained_amounts;
#if HAS_GRAVITY
    // Gravity pulls on the density that the background does not hold up: Hancock's of mid-step, and RK2's of the stage's source.
    let excess = load_state(slot, state_offset(job.source, cell))[SCALARS][RHO];
    let falling = select(excess, 0.5 * (excess + next[SCALARS][RHO]), IS_HANCOCK);
    if stage_is(WITH_WAVES) { next[MOMENTUM] += numbers[DT] * falling * background[GRAVITY]; }
#end
    if stage_is(AVERAGING) {
#if KEEPS_KICKS
        // RK2 takes back its first stage's sources, since the second finds those of the whole step.
        let kept = load_state(slot, KICKS + cell * VARIABLES);
        next -= kept;
        amounts -= concentrations_at(job.source, place) * kept[SCALARS][RHO];
#end
        next = (load_state(slot, new_state) + next) * Real(0.5);
        amounts = (load_amounts(slot, 1 - job.source, cell) + amounts) * Real(0.5);
    }
#if FOLLOWS_PRESSURE
    if stage_is(WITH_WAVES) { next[SCALARS][ENERGY] += heat_by_flow(slot, cell, next, background); }
#end
#if HAS_SOURCES
    if stage_is(WITH_WAVES) {
        var local = local_in(select(job.source, 1 - job.source, stage_is(AVERAGING)), place, numbers[TIME] + 0.5 * numbers[DT]);
        let end = total_of(deviation_of(next, background), background);
        let concentrations = amounts * (1 / end[SCALARS][RHO]);
        local.tracers = (local.tracers + concentrations) * Real(0.5);
        let kick = find_kick(local, local.total, end, State(Vector(1), Vector(1), Vector(1)), numbers[DT], true);
        let change = stored_kick(kick, background);
        next += change;
        if HAS_FORCING { amounts += concentrations * kick.mass; }
        if HAS_GRAVITY && IS_HANCOCK { next[MOMENTUM] += 0.5 * numbers[DT] * kick.mass * background[GRAVITY]; }
        if KEEPS_KICKS && !stage_is(LAST_STAGE) { store_state(slot, KICKS + cell * VARIABLES, change); }
    }
#end
#if HAS_HOLDS
    let contents = held(place, Contents(next, amounts));
    next = contents.state;
    amounts = contents.amounts;
#end
    if stage_is(LAST_STAGE) { next[SCALARS][PSI] *= numbers[DAMPING]; }
    if ISOTHERMAL { next[SCALARS][ENERGY] = 0; }
    store_state(slot, new_state, next);
    store_amounts(slot, 1 - job.source, cell, amounts);
    let unsound = !accept(whole_gas(next, background));
    store_number(slot, MARKS + cell, Real(unsound));
    if unsound { status.unsound = job.stage + 1; }
}
