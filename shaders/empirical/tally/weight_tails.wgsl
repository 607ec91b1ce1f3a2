// Counts a block of $BITS bits if it has very few or very many ones.

fn count_tails$ID(weight: u32, first_counter: u32) {
    let distance = max(2 * weight, $BITS) - min(2 * weight, $BITS);
    if distance >= $NEAREST {
        let side = u32(2 * weight > $BITS);
        count(first_counter + side * $CLASSES + min((distance - $NEAREST) / $WIDTH, $CLASSES - 1), 1);
    }
}
