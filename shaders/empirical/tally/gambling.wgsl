// Counts the losses and the wins. A mark is heads.

fn mark_of(value: u32) -> u32 {
    return (HEADS >> value) & 1;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let rounds = begin_marked(workgroup_id, lane);
    let leaving = marks(lane);
    let entering = last_marks(lane);
    var heads = countOneBits(extractBits(marks(lane + WINDOW / 32), 0, WINDOW % 32));
    for (var word = 0u; word < WINDOW / 32; word++) {
        heads += countOneBits(marks(lane + word));
    }
    var bets = 0u;
    #for round in 0..32
    bets |= u32(2 * heads > WINDOW) << $round;
    heads += ((entering >> $round) & 1) - ((leaving >> $round) & 1);
    #end
    bets = extractBits(bets, 0, rounds);
    count(0, countOneBits(bets & ~entering));
    count(1, countOneBits(bets & entering));
    finish(lane, rounds);
}
