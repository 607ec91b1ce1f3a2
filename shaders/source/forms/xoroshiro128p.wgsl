fn next_output() -> Word {
    let a = word_in_state(0);
    let b = word_in_state(1);
    let t = a ^ b;
    set_word(0, rotated(a, 24) ^ t ^ up(t, 16));
    set_word(1, rotated(t, 37));
    return plus(a, b);
}
