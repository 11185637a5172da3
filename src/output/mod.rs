//! What a run writes. Everything here reads snapshots and nothing else.
