// x = MULTIPLIER x mod MODULUS.

fn next_round() {
    #for i in 0..$ROUND
    state[0] = multiply_mod(state[0], Factor(MULTIPLIER, MULTIPLIER_QUOTIENT), MODULUS);
    emit(state[0], $i);
    #end
}

fn jump() {
    state[0] = multiply_mod(state[0], Factor(leap(0), leap(1)), MODULUS);
}
