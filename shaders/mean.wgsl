// The mean of the 2^d cells from `first` on, by pairs.

fn line_mean(slot: u32, at: Index) -> State {
    return (fetch(job.source, Place(slot, at)) + fetch(job.source, Place(slot, at + unit(0)))) * Real(0.5);
}

fn plane_mean(slot: u32, at: Index) -> State {
    if DIMS == 1 { return line_mean(slot, at); }
    return (line_mean(slot, at) + line_mean(slot, at + unit(1))) * Real(0.5);
}

fn project(first: Place) -> State {
    if DIMS < 3 { return plane_mean(first.slot, first.at); }
    return (plane_mean(first.slot, first.at) + plane_mean(first.slot, first.at + unit(2))) * Real(0.5);
}

#if HAS_TRACERS
// The same of the tracers' amounts, with the density in the last place, which no tracer has.
fn project_amounts(first: Place) -> State {
    var sum: State;
    for (var corner = 0u; corner < CORNERS; corner++) {
        let place = Place(first.slot, first.at + position(corner, 2));
        let cell = locate(place);
        sum += load_amounts(cell.x, job.source, cell.y);
        sum[2].z += density_at(job.source, place);
    }
    return sum * (1 / Real(CORNERS));
}
#end
