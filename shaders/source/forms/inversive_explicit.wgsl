// z = 1 / (a n + b). A round shares one inversion among its outputs (Montgomery's trick).

const ONE = Residue(1, 0, 0, 0);

fn or_one(value: Residue) -> Residue {
    return select(value, ONE, all(value == Residue()));
}

fn next_round() {
    var values: array<Residue, ROUND>;
    var before: array<Residue, ROUND>;
    var product = ONE;
    #for i in 0..$ROUND
    set_residue(0, select(add128(residue_in_state(0), ONE), Residue(), all(residue_in_state(0) == LARGEST_RESIDUE)));
    values[$i] = multiply_add_residues(Residue(A[0], A[1], 0, 0), residue_in_state(0), Residue(B[0], B[1], 0, 0));
    before[$i] = product;
    product = multiply_residues(product, or_one(values[$i]));
    #end
    var inverse = inverse_residue(product);
    #for i in 1..$ROUND+1
    before[ROUND - $i] = multiply_residues(inverse, before[ROUND - $i]);
    inverse = multiply_residues(inverse, or_one(values[ROUND - $i]));
    #end
    #for i in 0..$ROUND
    emit(select(before[$i], Residue(), all(values[$i] == Residue())), $i);
    #end
}
