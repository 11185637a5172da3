// `primitive` for the kernels that read too few cells to share them through workgroup memory.

var<private> own_slot: u32;

fn primitive(at: Index) -> State {
    return to_positive_primitive(fetch(job.source, Place(own_slot, at)));
}
