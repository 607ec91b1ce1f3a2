fn next_output() -> Word {
    let t = state[0] ^ (state[0] >> 2);
    let newest = state[4] ^ (state[4] << 4) ^ t ^ (t << 1);
    state = array(state[1], state[2], state[3], state[4], newest, state[5] + COUNTER_RISE);
    return newest + state[5];
}
