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
