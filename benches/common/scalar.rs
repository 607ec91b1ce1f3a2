//! Generators as they are usually written: one output a call.

pub type Scalar = Box<dyn FnMut() -> u32>;

pub const IDS: [&str; 5] = ["minstd", "mrg32k3a", "taus88", "tt800", "mt19937"];

/// One of [`IDS`], in the state that gputest starts it in.
pub fn open(id: &str) -> Scalar {
    let job = gputest::Job::new(id).test("rs").samples(4).backend(gputest::Backend::Cpu);
    let state = job.run().expect("it is in the catalogue").source.state;
    let state: Vec<u32> = state.iter().map(|word| word.parse().expect("words fit")).collect();
    let index = IDS.iter().position(|known| *known == id).expect("it is written here");
    std::hint::black_box([minstd, mrg32k3a, taus88, tt800, mt19937][index](&state))
}

fn minstd(state: &[u32]) -> Scalar {
    let mut x = u64::from(state[0]);
    Box::new(move || {
        let product = 16807 * x;
        x = (product & 0x7FFF_FFFF) + (product >> 31);
        x -= if x >= 0x7FFF_FFFF { 0x7FFF_FFFF } else { 0 };
        x as u32
    })
}

fn mrg32k3a(state: &[u32]) -> Scalar {
    const M1: u64 = 4_294_967_087;
    const M2: u64 = 4_294_944_443;
    let mut s: [u64; 6] = std::array::from_fn(|i| state[i].into());
    Box::new(move || {
        let x = (1_403_580 * s[1] + 810_728 * (M1 - s[0])) % M1;
        let y = (527_612 * s[5] + 1_370_589 * (M2 - s[3])) % M2;
        s = [s[1], s[2], x, s[4], s[5], y];
        (x + if x > y { 0 } else { M1 } - y) as u32
    })
}

fn taus88(state: &[u32]) -> Scalar {
    let [mut a, mut b, mut c] = [state[0], state[1], state[2]];
    Box::new(move || {
        a = ((a & !1) << 12) ^ (((a << 13) ^ a) >> 19);
        b = ((b & !7) << 4) ^ (((b << 2) ^ b) >> 25);
        c = ((c & !15) << 17) ^ (((c << 3) ^ c) >> 11);
        a ^ b ^ c
    })
}

/// A twisted GFSR as it is usually written: it renews all its words at once, and tempers one a call.
fn twisted<const N: usize, const M: usize, const LOW: u32, const TWIST: u32>(
    state: &[u32],
    mut next: usize,
    temper: impl Fn(u32) -> u32 + 'static,
) -> Scalar {
    let mut words: [u32; N] = state.try_into().expect("the state has N words");
    Box::new(move || {
        if next == N {
            let mut renew = |at: usize, after: usize, middle: usize| {
                let joined = words[at] & !LOW | words[after] & LOW;
                words[at] = words[middle] ^ (joined >> 1) ^ ((joined & 1) * TWIST);
            };
            (0..N - M).for_each(|at| renew(at, at + 1, at + M));
            (N - M..N - 1).for_each(|at| renew(at, at + 1, at + M - N));
            renew(N - 1, 0, M - 1);
            next = 0;
        }
        next += 1;
        temper(words[next - 1])
    })
}

fn tt800(state: &[u32]) -> Scalar {
    twisted::<25, 7, 0, 0x8EBF_D028>(state, 0, |y| {
        let y = y ^ ((y << 7) & 0x2B5B_2500);
        let y = y ^ ((y << 15) & 0xDB8B_0000);
        y ^ (y >> 16)
    })
}

fn mt19937(state: &[u32]) -> Scalar {
    twisted::<624, 397, 0x7FFF_FFFF, 0x9908_B0DF>(state, 624, |y| {
        let y = y ^ (y >> 11);
        let y = y ^ ((y << 7) & 0x9D2C_5680);
        let y = y ^ ((y << 15) & 0xEFC6_0000);
        y ^ (y >> 18)
    })
}
