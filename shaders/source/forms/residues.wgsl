// A state made of `Residue`s.

fn residue_in_state(index: u32) -> Residue {
    var value = Residue();
    #for limb in 0..$LIMBS
    value[$limb] = state[LIMBS * index + $limb];
    #end
    return value;
}

fn set_residue(index: u32, value: Residue) {
    #for limb in 0..$LIMBS
    state[LIMBS * index + $limb] = value[$limb];
    #end
}
