// The output's rotation, the shift, and the last word's rotation.
const XOSHIRO = select(vec3(7u, 9u, 11u), vec3(23u, 17u, 45u), WORD_LIMBS == 2);

fn next_output() -> Word {
    let a = word_in_state(0);
    let b = word_in_state(1);
    let c = word_in_state(2);
    let d = word_in_state(3);
    set_word(0, a ^ b ^ d);
    set_word(1, a ^ b ^ c);
    set_word(2, a ^ c ^ up(b, XOSHIRO.y));
    set_word(3, rotated(b ^ d, XOSHIRO.z));
    return plus(rotated(plus(a, d), XOSHIRO.x), a);
}
