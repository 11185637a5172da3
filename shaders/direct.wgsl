// `primitive` for the kernels that read too few cells to share them through workgroup memory.

alias Cell = Index;

var<private> own_slot: u32;

fn stride(axis: u32) -> Cell {
    return unit(axis);
}

fn primitive(at: Cell) -> State {
    return deviation_at(job.source, Place(own_slot, at));
}
