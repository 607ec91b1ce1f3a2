// Scores the windows 4 to 256, and writes the leaves of the tree.
//
// A lane holds the running sums of one run in registers, and scores windows 4 to 32 alone. For 64,
// 128 and 256, a team of eight lanes pools its sums and extremes; seven of them then score one
// block each.

struct Params {
    runs: u32,
    // A block counts if it ends after `start` and not after `end`.
    start: u32,
    end: u32,
    // Each window's tally in the ledger, or 0 if it is not wanted.
    @align(16) slots: array<vec4<u32>, 2>,
}

@group(1) @binding(0) var<storage, read_write> moments: array<Moments>;
@group(1) @binding(1) var<storage, read_write> bounds: array<Bounds>;

const SOLO = 4u;
const TEAM_LEVELS = NESTED - SOLO;
// Samples over which a trend rises by a whole number.
const PERIOD = 1u << COARSE_SLOPE_BITS;

// The sum of a lane's samples and that of their squares, pooled further at each level.
var<workgroup> sh_sums: array<vec3<u32>, TEAM_LEVELS * WORKGROUP>;
// Of the block that each lane scores for its team.
var<workgroup> sh_peaks: array<atomic<i32>, WORKGROUP>;
var<workgroup> sh_troughs: array<atomic<i32>, WORKGROUP>;

// The sum of the run's first t samples.
var<private> totals: array<u32, FAN + 1>;

fn slot_of(level: u32) -> u32 {
    return dispatch.params.slots[level / 4][level % 4];
}

// Mirrors `Window::slope`.
fn slope_of(sum: u32, window: u32) -> u32 {
    let shift = firstLeadingBit(window);
    return (sum >> shift) * PERIOD + (((sum & (window - 1)) * PERIOD + window - 1) >> shift);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let runs = dispatch.params.runs;
    let start = dispatch.params.start;
    let owned = dispatch.params.end - start;
    #for level in 0..4
    let wanted$level = slot_of($level) != 0;
    #end
    // The level whose block this lane scores: the one in whose middle it stands. Lane 7 has none.
    let own_level = countTrailingZeros(~(lane % 8));
    var tallies: array<Tally, SOLO + 1>;
    var swept = 0u;
    atomicStore(&sh_peaks[lane], 0);
    atomicStore(&sh_troughs[lane], 0);
    clear_tallies(lane, NESTED);

    for (var turn = 0u; turn < RUNS_PER_LANE; turn++) {
        let run = (group_index(workgroup_id) * RUNS_PER_LANE + turn) * WORKGROUP + lane;
        // Lanes past the end keep in step for the barriers; their blocks do not count.
        let first_quad = min(run, runs - 1) * (FAN / 4);
        var sums = array<Sums, FAN / 4>();
        var centred = NO_EXTREMES;
        #for q in 0..8
        let quad$q = load_quad(first_quad + $q);
        #for i in 0..4
        sums[$q] += sums_of(quad$q[$i]);
        totals[4 * $q + $i + 1] = totals[4 * $q + $i] + quad$q[$i];
        centred = widened(centred, totals[4 * $q + $i + 1] - (4 * $q + $i + 1) * CENTRE);
        #end
        #end

        // A block that ends t samples into the run counts if offset + t is below `owned`.
        let offset = run * FAN - start - 1;
        #for level in 0..4
        if $level > 0 {
            #for block in 0..2^(3-$level)
            sums[$block] = sums[2 * $block % 8] + sums[(2 * $block + 1) % 8];
            #end
        }
        if wanted$level {
            const window = 4u << $level;
            #for block in 0..2^(3-$level)
            {
                // So short a path fits 32 bits with the slope's fraction, and is rounded only once.
                const first = $block * window;
                let slope = slope_of(sums[$block].x, window);
                let origin = totals[first] * PERIOD - (PERIOD - 1);
                var extremes = vec2(0);
                #for t in 1..4*2^$level+1
                extremes = widened(extremes, totals[first + $t] * PERIOD - origin - $t * slope);
                #end
                extremes >>= vec2(COARSE_SLOPE_BITS);
                let score = score_short(window, extremes.x - extremes.y, sums[$block].x, squares_of(sums[$block]));
                tallies[$level] = with_score(tallies[$level], score, offset + first + window < owned);
            }
            #end
        }
        #end

        var pooled = vec3(sums[0].x, squares_of(sums[0]));
        if run < runs {
            moments[run] = moments_of(pooled.x, pooled.yz);
            bounds[run] = pack_bounds(centred, FAN_BITS + OWN_SHIFT);
            swept += 1;
        }

        var own_sums = pooled;
        var own_extremes = vec2(0);
        // The sum of the block's samples in the lanes before this one.
        var before = 0u;
        #for level in 0..3
        {
            const half = 1u << $level;
            sh_sums[$level * WORKGROUP + lane] = pooled;
            workgroupBarrier();
            let other = sh_sums[$level * WORKGROUP + (lane ^ half)];
            pooled = vec3(pooled.x + other.x, add64(pooled.yz, other.yz));
            before += select(0, other.x, (lane & half) != 0);

            let place = lane % (2 * half);
            let slope = slope_of(pooled.x, 2 * half * FAN);
            var origin = place * (FAN / PERIOD) * slope - before;
            var extremes = NO_EXTREMES;
            #for period in 0..2
            #for t in 1..17
            extremes = widened(extremes, totals[$period * PERIOD + $t] - origin - $t * slope / PERIOD);
            #end
            origin += slope;
            #end
            if own_level == $level {
                own_sums = pooled;
                own_extremes = extremes;
            } else {
                atomicMax(&sh_peaks[lane - place + half - 1], extremes.x);
                atomicMin(&sh_troughs[lane - place + half - 1], extremes.y);
            }
        }
        #end
        workgroupBarrier();
        let peak = max(own_extremes.x, atomicLoad(&sh_peaks[lane]));
        let trough = min(own_extremes.y, atomicLoad(&sh_troughs[lane]));
        atomicStore(&sh_peaks[lane], 0);
        atomicStore(&sh_troughs[lane], 0);
        let score = score_short((2 * FAN) << own_level, peak - trough, own_sums.x, own_sums.yz);
        tallies[SOLO] = with_score(tallies[SOLO], score, offset + FAN + (FAN << own_level) < owned);
    }

    #for level in 0..4
    pool_tally($level, tallies[$level]);
    #end
    if own_level < TEAM_LEVELS {
        pool_tally(SOLO + own_level, tallies[SOLO]);
    }
    workgroupBarrier();
    let row = lane / (TALLY_WORDS / 2);
    if row < NESTED && slot_of(row) != 0 {
        publish_counter(row, lane % (TALLY_WORDS / 2), slot_of(row));
    }
    attest(RUNS_SLOT, swept);
}
