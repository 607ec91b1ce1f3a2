fn next_output() -> Word {
    let a = word_in_state(0);
    let b = word_in_state(1);
    let t = a ^ up(a, 23);
    set_word(0, b);
    set_word(1, t ^ down(t, 18) ^ b ^ down(b, 5));
    return plus(a, b);
}
