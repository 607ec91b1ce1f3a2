// What counter-based generators share. A cipher defines `block`, which gives BLOCK_WORDS words.

fn add_to_counter(amount: array<u32, COUNTER_LIMBS>) {
    var sum = U64();
    #for limb in 0..$COUNTER_LIMBS
    sum = multiply_add(1, amount[$limb], state[COUNTER_AT + $limb], sum.y);
    state[COUNTER_AT + $limb] = sum.x;
    #end
}

fn next_round() {
    var one = array<u32, COUNTER_LIMBS>();
    one[0] = 1;
    #for b in 0..$ROUND/$BLOCK_WORDS
    let words$b = block();
    #for i in 0..$BLOCK_WORDS
    emit(limbs_of(words$b[$i]), $b * BLOCK_WORDS + $i);
    #end
    add_to_counter(one);
    #end
}

fn jump() {
    var amount: array<u32, COUNTER_LIMBS>;
    #for limb in 0..$COUNTER_LIMBS
    amount[$limb] = leap($limb);
    #end
    add_to_counter(amount);
}
