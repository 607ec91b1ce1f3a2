// Counts the losses and the wins. The workgroup packs its coins into bits, reading the batch in
// order; then each lane plays 32 rounds.

const WINDOW = SPAN - 1;
const COIN_WORDS = LANES + WINDOW / 32 + 2;

var<workgroup> sh_coins: array<atomic<u32>, COIN_WORDS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var word = lane; word < COIN_WORDS; word += LANES) {
        atomicStore(&sh_coins[word], 0u);
    }
    let items = begin(workgroup_id, lane);
    let coins = items.y - items.x + WINDOW;
    for (var place = 4 * lane; place < coins; place += 4 * LANES) {
        var four = 0u;
        #for i in 0..4
        four |= ((HEADS >> digit(items.x + min(place + $i, coins - 1))) & 1) << $i;
        #end
        atomicOr(&sh_coins[place / 32], four << (place % 32));
    }
    workgroupBarrier();

    let leaving = atomicLoad(&sh_coins[lane]);
    let last = U64(atomicLoad(&sh_coins[lane + WINDOW / 32]), atomicLoad(&sh_coins[lane + WINDOW / 32 + 1]));
    let entering = word_at(last, WINDOW % 32);
    var heads = countOneBits(last.x & ((1u << (WINDOW % 32)) - 1));
    for (var word = 0u; word < WINDOW / 32; word++) {
        heads += countOneBits(atomicLoad(&sh_coins[lane + word]));
    }
    var bets = 0u;
    #for round in 0..32
    bets |= u32(2 * heads > WINDOW) << $round;
    heads += ((entering >> $round) & 1) - ((leaving >> $round) & 1);
    #end
    let rounds = min(items.y - min(items.x + 32 * lane, items.y), 32);
    bets = extractBits(bets, 0, rounds);
    count(0, countOneBits(bets & ~entering));
    count(1, countOneBits(bets & entering));
    finish(lane, rounds);
}
