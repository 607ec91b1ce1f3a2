//! Grids of reals, and values of other laws.

use statrs::distribution::{self as laws, ContinuousCDF, DiscreteCDF};

use super::super::law::Law;
use super::*;

#[test]
fn any_grid_gives_back_its_integers() {
    for steps in [1000_u64, 30_269, 32_767, 1_000_003, (1 << 31) - 1, 1 << 32, 4_294_967_088, 3_141_592_653] {
        let integers: Vec<u32> =
            words()[..5000].iter().map(|&word| ((u64::from(word) * steps) >> 32) as u32).collect();
        for shift in [0.0, 0.5] {
            let reals = || integers.iter().map(|&z| (f64::from(z) + shift) / steps as f64);
            let what = format!("(z + {shift}) / {steps}");
            assert_reads(&of(reals().flat_map(f64::to_le_bytes).collect::<Vec<u8>>()), &integers, &what);
            assert_reads(
                &of(reals().map(|real| format!("{real:.13}\n")).collect::<String>()),
                &integers,
                &what,
            );
        }
    }
}

#[test]
fn a_coarse_grid_is_named_and_a_very_coarse_one_is_not_excused() {
    let coarse = |bits: u32| {
        read(&of(bytes(|word| real(word >> (32 - bits) << (32 - bits)).to_le_bytes())).format("f64")).unwrap()
    };
    let reading = coarse(8);
    assert!(
        reading.bits == 8.0 && reading.remarks.contains("2^8 steps (so few are a defect"),
        "{}",
        reading.remarks
    );
    let reading = coarse(4);
    assert!(reading.bits == 53.0 && reading.remarks.contains("only 16 steps"), "{}", reading.remarks);
}

fn uniform(count: usize) -> impl Iterator<Item = f64> {
    ChaCha8Rng::seed_from_u64(4).random_iter().take(count)
}

#[test]
fn only_the_sure_bits_of_rounded_reals_are_read() {
    let bits = |input: Input| read(&input).unwrap().bits;
    let singles = || uniform(COUNT).map(|real| real as f32);
    assert_eq!(bits(of(singles().flat_map(|real| f64::from(real).to_le_bytes()).collect::<Vec<u8>>())), 24.0);
    assert_eq!(bits(of(bytes(|word| (real(word) as f32).to_le_bytes()))), 23.0);
    assert_eq!(bits(of(singles().map(|real| format!("{real:.7}\n")).collect::<String>())), libm::log2(1e6));
    let scaled = |low: f64, width: f64| {
        let bytes: Vec<u8> = uniform(COUNT).flat_map(|real| (low + width * real).to_le_bytes()).collect();
        bits(of(bytes).format("f64").range(format!("{low}..{}", low + width)))
    };
    assert_eq!([scaled(0.0, 100.0), scaled(1.0, 1.0), scaled(0.0, 4.0)], [41.0, 40.0, 53.0]);
    assert_eq!(
        bits(of(uniform(COUNT).map(|real| format!("{real:.7}\n")).collect::<String>())),
        libm::log2(1e7)
    );
}

#[test]
fn distribution_functions_agree_with_statrs() {
    let cases: [(&str, &dyn Fn(f64) -> f64); 16] = [
        ("normal:mean=1,sd=2", &|x| laws::Normal::new(1.0, 2.0).unwrap().cdf(x)),
        ("lognormal:mu=1,sigma=0.5", &|x| laws::LogNormal::new(1.0, 0.5).unwrap().cdf(x)),
        ("exponential:mean=4", &|x| laws::Exp::new(0.25).unwrap().cdf(x)),
        ("gamma:shape=0.3,scale=2", &|x| laws::Gamma::new(0.3, 0.5).unwrap().cdf(x)),
        ("chi2:df=5", &|x| laws::ChiSquared::new(5.0).unwrap().cdf(x)),
        ("beta:a=1/2,b=3", &|x| laws::Beta::new(0.5, 3.0).unwrap().cdf(x)),
        ("t:df=3", &|x| laws::StudentsT::new(0.0, 1.0, 3.0).unwrap().cdf(x)),
        ("cauchy:location=1,scale=2", &|x| laws::Cauchy::new(1.0, 2.0).unwrap().cdf(x)),
        ("laplace:location=1,scale=2", &|x| laws::Laplace::new(1.0, 2.0).unwrap().cdf(x)),
        ("gumbel:location=1,scale=2", &|x| laws::Gumbel::new(1.0, 2.0).unwrap().cdf(x)),
        ("weibull:shape=3,scale=2", &|x| laws::Weibull::new(3.0, 2.0).unwrap().cdf(x)),
        ("pareto:shape=3,scale=2", &|x| laws::Pareto::new(2.0, 3.0).unwrap().cdf(x)),
        ("rayleigh", &|x| laws::Weibull::new(2.0, 2_f64.sqrt()).unwrap().cdf(x)),
        ("logistic", &|x| (1.0 + (x / 2.0).tanh()) / 2.0),
        ("poisson:mean=3", &|x| if x < 0.0 { 0.0 } else { laws::Poisson::new(3.0).unwrap().cdf(x as u64) }),
        ("binomial:n=6,p=0.3", &|x| {
            if x < 0.0 { 0.0 } else { laws::Binomial::new(0.3, 6).unwrap().cdf(x as u64) }
        }),
    ];
    for (spec, expected) in cases {
        for x in [-3.0, -0.4, 0.2, 0.9, 2.5, 7.0] {
            assert!((Law::parse(spec).unwrap().cdf(x) - expected(x)).abs() < 1e-9, "{spec} at {x}");
        }
    }
}

#[test]
fn rounded_and_discrete_values_become_uniform() {
    const MANY: usize = 100_000;
    let normal = |u: f64| laws::Normal::standard().inverse_cdf(u);
    let text = |show: &dyn Fn(f64) -> String| of(uniform(MANY).map(|u| show(u) + "\n").collect::<String>());
    let halves: Vec<u8> = uniform(MANY).flat_map(|u| half::f16::from_f64(u).to_le_bytes()).collect();
    for input in [
        text(&|u| format!("{:.1}", normal(u))).distribution("normal"),
        text(&|u| format!("{:.1e}", normal(u))).distribution("normal"),
        text(&|u| format!("{:.2}", -u.ln())).distribution("exponential"),
        text(&|u| (u.ln() / 0.8_f64.ln()).ceil().to_string()).distribution("geometric:p=0.2"),
        of(samples::npy("<f2", MANY, &halves)),
    ] {
        let Reading { outputs, bits, .. } = read(&input).unwrap();
        let mut counts = [0.0; 256];
        outputs.iter().for_each(|output| counts[(output >> (bits as u32 - 8)) as usize] += 1.0);
        let expected = MANY as f64 / 256.0;
        let statistic: f64 = counts.iter().map(|count: &f64| (count - expected).powi(2) / expected).sum();
        // Five standard deviations of a chi-square with 255 degrees of freedom.
        assert!((statistic - 255.0).abs() < 113.0, "{input:?}: {statistic}");
    }
}

#[test]
fn extreme_values_are_kept_and_impossible_ones_refused() {
    let normal = uniform(1000).map(|u| format!("{}\n", laws::Normal::standard().inverse_cdf(u)));
    let text = format!("-1e300\n40\n{}", normal.collect::<String>());
    let reading = read(&of(text.clone()).distribution("normal")).unwrap();
    assert_eq!((&reading.outputs[..2], reading.outputs.len()), (&[0, u128::from(u32::MAX)][..], 1002));
    assert!(reading.remarks.contains("all but rules out"));
    assert!(refusal(&of(text).distribution("exponential")).contains("line 1: -1e300 cannot occur"));
    assert!(refusal(&of("1\n2.5\n3\n").distribution("poisson:mean=2")).contains("line 2: 2.5 cannot occur"));
    assert!(refusal(&of("1\n").distribution("normal:sd=0")).contains("sd: '0' is not a number from"));
}

#[test]
fn values_made_by_inversion_give_back_their_uniform_ones() {
    let coarse: Vec<u32> = words().iter().map(|word| word >> 8).collect();
    let text: String = coarse.iter().map(|&z| format!("{}\n", -(-real(z << 8)).ln_1p())).collect();
    assert_reads(&of(text).distribution("exponential"), &coarse, "exponential");
}

#[test]
fn outputs_may_be_wider_than_their_words() {
    let bytes = (1..=40_u8).flat_map(|step| half::f16::from_f32(f32::from(step) / 64.0).to_le_bytes());
    let halves = of(Vec::from_iter(bytes)).format("f16").bits(40);
    assert_eq!(read(&halves).unwrap().outputs, Vec::from_iter((1..=40).map(|step: u128| step << 34)));
}
