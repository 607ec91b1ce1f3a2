// The sum of the states p steps on, over the set bits p of the leap. All lanes branch alike.
fn jump() {
    var sum: array<u32, WORDS>;
    for (var first = 0u; first < DEGREE; first += WORDS) {
        let next_word = min(first / 32 + 1, (DEGREE - 1) / 32);
        let bits = word_at(U64(leap(first / 32), leap(next_word)), first % 32);
        #for place in 0..$WORDS
        if ((bits >> $place) & 1) == 1 {
            #for w in 0..$WORDS
            sum[$w] ^= state[($place + $w) % WORDS];
            #end
        }
        renew$place();
        #end
    }
    state = sum;
}
