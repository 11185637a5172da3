// The tracers' fluxes. `physics/tracer.rs` has the bounds. A face reads their concentrations from the banks.

#import reconstruct

fn within_room(change: Vector, mean: Vector, least: Vector, greatest: Vector, leeway: Real) -> Vector {
    let down = min(least - mean, Vector());
    let up = max(greatest - mean, Vector());
    return min(max(change, max(down, -up * leeway)), min(up, -down * leeway));
}

// Through the lower face of the cell `above`.
fn tracer_flux(above: Place, axis: u32, mass_flux: Real) -> State {
    let is_above = mass_flux < 0;
    let upwind = moved(above, axis, i32(is_above) - 1);
    let mean = concentrations_at(job.source, upwind);
    let travel = deviation_at(job.source, upwind)[VELOCITY] * level_of(above.slot).inverse_size * numbers[DT];
    var change: State;
    for (var along = 0u; along < DIMS; along++) {
        if PROFILE != CONSTANT && (along == axis || LOOKS_AHEAD) {
            let slope = half_slopes(concentrations_at(job.source, moved(upwind, along, -1)), mean, concentrations_at(job.source, moved(upwind, along, 1)));
            let to_face = select(0, select(Real(1), Real(-1), is_above), along == axis);
            change += slope * (to_face - select(0, travel[along], LOOKS_AHEAD));
        }
    }
    let courant = dot(abs(travel), Vector(1));
    let leeway = max((1 - courant) / (1 + courant), 0);
    let within = State(
        within_room(change[0], mean[0], TRACER_LEAST[0], TRACER_MOST[0], leeway),
        within_room(change[1], mean[1], TRACER_LEAST[1], TRACER_MOST[1], leeway),
        within_room(change[2], mean[2], TRACER_LEAST[2], TRACER_MOST[2], leeway),
    );
    return (mean + within) * mass_flux;
}
