// A state made of `Word`s.

fn word_in_state(index: u32) -> Word {
    return word_of(state[WORD_LIMBS * index], state[WORD_LIMBS * index + WORD_LIMBS - 1]);
}

fn set_word(index: u32, word: Word) {
    #for limb in 0..$WORD_LIMBS
    state[WORD_LIMBS * index + $limb] = limbs_of(word)[$limb];
    #end
}
