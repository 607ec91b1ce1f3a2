// What both inversive generators share.

// This is always ROUND, but a compiler cannot tell. FXC takes many seconds over a round that it can unroll.
fn steps_in_round() -> u32 {
    return ROUND + (dispatch.first_group >> 31);
}
